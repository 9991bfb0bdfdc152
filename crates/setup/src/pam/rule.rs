//! The syntax of one file in pam.d.

use std::fmt;
use std::ops::Range;

/// One of PAM's four stacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Auth,
    Account,
    Session,
    Password,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::Auth, Self::Account, Self::Session, Self::Password];

    /// The module's control in this stack. None of them lets a missing library refuse anyone.
    pub(super) fn control(self) -> &'static str {
        match self {
            Self::Account => "[perm_denied=die default=ignore]",
            _ => "optional",
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Auth => "auth",
            Self::Account => "account",
            Self::Session => "session",
            Self::Password => "password",
        })
    }
}

#[derive(Clone, Debug)]
pub(super) struct Rule {
    /// The physical lines that it spans, from 0.
    pub(super) lines: Range<usize>,
    /// `None` for Debian's `@include`, which stands in every stack.
    pub(super) kind: Option<Kind>,
    /// In lower case, with single spaces.
    pub(super) control: String,
    /// The module, or the file for `include` and `substack`.
    pub(super) target: String,
    pub(super) arguments: Vec<String>,
}

impl Rule {
    pub(super) fn is(&self, module: &str) -> bool {
        self.target.rsplit('/').next() == Some(module)
    }

    /// Whether this is one of the door's lines, which stand beside the module's ordinary ones.
    pub(super) fn is_door(&self) -> bool {
        let mut names = self.arguments.iter().filter_map(|a| a.split('=').next());
        self.is(super::MODULE) && names.any(|name| name == "door")
    }

    /// The actions of a bracketed control, as (return value, action).
    pub(super) fn actions(&self) -> impl Iterator<Item = (&str, &str)> {
        let pairs = self.control.trim_matches(['[', ']']).split(' ');
        pairs.filter_map(|pair| pair.split_once('='))
    }
}

/// Lines with their ends, so that joining them gives the same bytes back.
pub(super) fn lines(content: &[u8]) -> Vec<&[u8]> {
    content.split_inclusive(|&byte| byte == b'\n').collect()
}

pub(super) fn parse(content: &[u8]) -> Vec<Rule> {
    let mut rules = Vec::new();
    let mut pending: Option<(usize, String)> = None;
    for (number, line) in lines(content).into_iter().enumerate() {
        let line = String::from_utf8_lossy(line);
        let (code, has_comment) = line
            .split_once('#')
            .map_or((&*line, false), |(c, _)| (c, true));
        let code = code.trim();
        if code.is_empty() {
            continue;
        }
        let (first, text) = pending.take().unwrap_or((number, String::new()));
        match code.strip_suffix('\\').filter(|_| !has_comment) {
            Some(start) => pending = Some((first, format!("{text}{start} "))),
            None => rules.push(parse_rule(&format!("{text}{code}"), first..number + 1)),
        }
    }
    rules
}

fn parse_rule(text: &str, lines: Range<usize>) -> Rule {
    let (first, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    let rest = rest.trim_start();
    let name = first.trim_start_matches('-').to_lowercase();
    let (kind, (control, rest)) = if name == "@include" {
        (None, ("include", rest))
    } else {
        // libpam puts a line of unknown type into the auth stack, where it always fails.
        let kind = Kind::ALL.into_iter().find(|kind| kind.to_string() == name);
        let end = match rest.strip_prefix('[') {
            Some(_) => rest.find(']').map(|bracket| bracket + 1),
            None => rest.find(char::is_whitespace),
        };
        (
            kind.or(Some(Kind::Auth)),
            rest.split_at(end.unwrap_or(rest.len())),
        )
    };
    let control = control.split_whitespace().collect::<Vec<_>>().join(" ");
    let mut words = rest.split_whitespace().map(str::to_owned);
    Rule {
        lines,
        kind,
        control: control.to_lowercase().replace(" =", "=").replace("= ", "="),
        target: words.next().unwrap_or_default(),
        arguments: words.collect(),
    }
}
