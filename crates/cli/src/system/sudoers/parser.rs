//! The syntax of sudoers. It gives the defaults and the line numbers, and the rules where
//! cvtsudoers is missing or gives up.

use std::collections::{BTreeMap, BTreeSet};

const ALIASES: [(&str, Alias); 5] = [
    ("User_Alias", Alias::User),
    ("Host_Alias", Alias::Host),
    ("Runas_Alias", Alias::Runas),
    ("Cmnd_Alias", Alias::Command),
    ("Cmd_Alias", Alias::Command),
];

/// Who may run what, where and as whom. In each list `!` negates, and the last match decides.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spec {
    /// File and line.
    pub at: String,
    pub users: Vec<String>,
    pub hosts: Vec<String>,
    /// `None` stands for root. It is empty where only the group may change.
    pub run_as: Option<Vec<String>>,
    pub commands: Vec<String>,
    /// `yyyymmddHHMMSSZ`, or a start of it.
    pub not_before: Option<String>,
    pub not_after: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Alias {
    User,
    Host,
    Runas,
    Command,
}

#[derive(Debug, Default)]
pub struct Parser {
    /// Each item of each `Defaults` line, with its file and line.
    pub defaults: Vec<(String, String)>,
    /// The lines that are in no known form.
    pub unparsed: Vec<String>,
    specs: Vec<Spec>,
    aliases: BTreeMap<(Alias, String), Vec<String>>,
}

impl Parser {
    /// Takes one of [`logical_lines`] that is no include.
    pub fn add(&mut self, at: String, line: &str) {
        if !line.is_empty() && self.parse(&at, line).is_none() {
            self.unparsed.push(at);
        }
    }

    /// With aliases spelled out.
    pub fn specs(&self) -> Vec<Spec> {
        let expand = |spec: &Spec| Spec {
            users: self.expand(Alias::User, &spec.users),
            hosts: self.expand(Alias::Host, &spec.hosts),
            run_as: (spec.run_as.as_ref()).map(|users| self.expand(Alias::Runas, users)),
            commands: self.expand(Alias::Command, &spec.commands),
            ..spec.clone()
        };
        self.specs.iter().map(expand).collect()
    }

    fn parse(&mut self, at: &str, line: &str) -> Option<()> {
        let (first, mut rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        if let Some(scope) = first.strip_prefix("Defaults")
            && (scope.is_empty() || scope.starts_with([':', '@', '>', '!']))
        {
            let items = match scope {
                "" => rest,
                _ => list(&line["Defaults:".len()..]).1,
            };
            let compact = |item: &str| item.replace([' ', '\t', '"'], "");
            (self.defaults).extend(items.split(',').map(|item| (at.into(), compact(item))));
        } else if let Some((_, kind)) = ALIASES.iter().find(|(word, _)| *word == first) {
            while !rest.is_empty() {
                let (name, members) = rest.split_once('=')?;
                let (members, after) = match kind {
                    Alias::Command => commands(members),
                    _ => list(members),
                };
                self.aliases.insert((*kind, name.trim().into()), members);
                rest = after.trim_start_matches(':');
            }
        } else {
            self.specs.extend(user_spec(at, line)?);
        }
        Some(())
    }

    /// From the end, where a match decides: an alias that comes up once more can change nothing.
    fn expand(&self, kind: Alias, items: &[String]) -> Vec<String> {
        let mut pending = Vec::from_iter(items.iter().map(|item| (false, item)));
        let (mut expanded, mut seen) = (Vec::new(), BTreeSet::new());
        while let Some((in_negation, item)) = pending.pop() {
            let name = item.trim_start_matches('!');
            let negated = in_negation != ((item.len() - name.len()) % 2 == 1);
            match self.aliases.get(&(kind, name.to_owned())) {
                Some(_) if !seen.insert(name) => {}
                Some(members) => pending.extend(members.iter().map(|member| (negated, member))),
                None => expanded.push(format!("{}{name}", if negated { "!" } else { "" })),
            }
        }
        expanded.reverse();
        expanded
    }
}

/// `USERS HOSTS = COMMANDS [: HOSTS = COMMANDS]…`, as one spec for each command.
fn user_spec(at: &str, line: &str) -> Option<Vec<Spec>> {
    let (users, mut rest) = list(line);
    let mut specs = Vec::new();
    loop {
        let (hosts, after) = rest.split_once('=')?;
        let hosts = Vec::from_iter(hosts.split(',').map(|host| host.replace(['"', '\\'], "")));
        if hosts.iter().any(|host| {
            host.trim_matches([' ', '\t', '!'])
                .split_whitespace()
                .count()
                != 1
        }) {
            return None;
        }
        let mut spec = Spec {
            at: at.into(),
            users: users.clone(),
            hosts: hosts
                .iter()
                .map(|host| host.replace([' ', '\t'], ""))
                .collect(),
            ..Spec::default()
        };
        rest = after;
        loop {
            let (command, after) = command(qualifiers(rest, &mut spec)?);
            let commands = vec![is_command(&command).then_some(command)?];
            specs.push(Spec {
                commands,
                ..spec.clone()
            });
            rest = after.get(1..).unwrap_or_default();
            match after.chars().next() {
                Some(',') => {}
                Some(_) => break,
                None => return Some(specs),
            }
        }
    }
}

/// Takes `(RUNAS) OPTION=value TAG:` from before a command. They hold for the later ones too.
fn qualifiers<'a>(text: &'a str, spec: &mut Spec) -> Option<&'a str> {
    let mut rest = text.trim_start();
    if let Some(inner) = rest.strip_prefix('(') {
        let (run_as, after) = inner.split_once(')')?;
        let users = list(run_as).0.into_iter();
        spec.run_as = Some(users.filter(|user| !user.is_empty()).collect());
        rest = after.trim_start();
    }
    loop {
        let after = rest.trim_start_matches(|c: char| c.is_ascii_uppercase() || c == '_');
        let (word, after) = (&rest[..rest.len() - after.len()], after.trim_start());
        if let Some(value) = after.strip_prefix('=').filter(|_| !word.is_empty()) {
            let (value, after) = list(value);
            match word {
                "NOTBEFORE" => spec.not_before = value.into_iter().next(),
                "NOTAFTER" => spec.not_after = value.into_iter().next(),
                _ => {}
            }
            rest = after;
        } else if let Some(after) = after.strip_prefix(':').filter(|_| is_tag(word)) {
            rest = after.trim_start();
        } else {
            return Some(rest);
        }
    }
}

fn is_tag(word: &str) -> bool {
    let tag = word.strip_prefix("NO").unwrap_or(word);
    matches!(
        tag,
        "PASSWD" | "EXEC" | "SETENV" | "FOLLOW" | "MAIL" | "INTERCEPT" | "LOG_INPUT" | "LOG_OUTPUT"
    )
}

/// One command with its arguments, and the rest from the `,` or `:` that ends it.
fn command(text: &str) -> (String, &str) {
    let text = text.trim_start();
    let (mut escaped, mut in_pattern) = (false, false);
    let end = text.char_indices().find(|(at, character)| {
        let before = &text[..*at];
        let is_digest = ["sha224", "sha256", "sha384", "sha512"]
            .iter()
            .any(|it| before.ends_with(it));
        match character {
            _ if std::mem::take(&mut escaped) => {}
            '\\' => escaped = true,
            '^' => in_pattern |= before.is_empty() || before.ends_with([' ', '!']),
            '$' => in_pattern = false,
            ':' if is_digest => {}
            ',' | ':' => return !in_pattern,
            _ => {}
        }
        false
    });
    let (command, rest) = text.split_at(end.map_or(text.len(), |(at, _)| at));
    let bare = command.trim_start_matches(['!', ' ', '\t']);
    let negations = command[..command.len() - bare.len()].replace([' ', '\t'], "");
    (negations + bare.trim_end(), rest)
}

fn commands(text: &str) -> (Vec<String>, &str) {
    let (first, mut rest) = command(text);
    let mut all = vec![first];
    while let Some((next, after)) = rest.strip_prefix(',').map(command) {
        all.push(next);
        rest = after;
    }
    (all, rest)
}

fn is_command(command: &str) -> bool {
    let command = command.trim_start_matches('!');
    let is_name = command.starts_with(|c: char| c.is_ascii_uppercase())
        && command
            .chars()
            .all(|c| matches!(c, 'A'..='Z' | '0'..='9' | '_'));
    is_name
        || ["/", "^", "sudoedit", "list", "sha"]
            .iter()
            .any(|it| command.starts_with(it))
}

/// Lines without comments and joined at backslashes, each with the number at which it starts.
pub fn logical_lines(text: &str) -> Vec<(usize, String)> {
    let (mut lines, mut pending) = (Vec::new(), None);
    for (number, line) in (1..).zip(text.lines()) {
        let (start, before): (usize, String) = pending.take().unwrap_or((number, String::new()));
        let code = without_comment(line).trim_end();
        match code.strip_suffix('\\') {
            Some(code) => pending = Some((start, format!("{before}{code} "))),
            None => lines.push((start, format!("{before}{code}").trim().to_owned())),
        }
    }
    lines.extend(pending);
    lines
}

fn without_comment(line: &str) -> &str {
    let opens_comment = |at: &usize| {
        let (before, after) = (&line[..*at], &line[at + 1..]);
        let is_include = *at == 0
            && matches!(
                after.split_whitespace().next(),
                Some("include" | "includedir")
            )
            && after.starts_with('i');
        let is_id = after.starts_with(|next: char| next.is_ascii_digit());
        let is_quoted = before.ends_with('\\') || before.matches('"').count() % 2 == 1;
        !(is_include || is_id || is_quoted)
    };
    let start = line
        .match_indices('#')
        .map(|(at, _)| at)
        .find(opens_comment);
    &line[..start.unwrap_or(line.len())]
}

/// The comma-separated words at the start of `text`, unquoted, and what follows them.
pub fn list(text: &str) -> (Vec<String>, &str) {
    let (mut words, mut word) = (Vec::new(), Vec::new());
    let (mut quoted, mut ended, mut rest) = (false, false, text.as_bytes());
    while let Some((byte, mut after)) = rest.split_first() {
        match (byte, after) {
            (b',', _) if !quoted => {
                words.push(String::from_utf8_lossy(&std::mem::take(&mut word)).into_owned());
                ended = false;
            }
            (b' ' | b'\t', _) if !quoted => ended = word.iter().any(|byte| *byte != b'!'),
            _ if ended => break,
            (b':', _) if !quoted && !word.ends_with(b"%") => break,
            (b'"', _) => quoted = !quoted,
            // Between quotes, a backslash is itself unless a quote follows.
            (b'\\', [next, tail @ ..]) if !quoted || *next == b'"' => {
                let hex = tail.get(..2).filter(|_| *next == b'x');
                let code =
                    hex.and_then(|hex| u8::from_str_radix(str::from_utf8(hex).ok()?, 16).ok());
                word.push(code.unwrap_or(*next));
                after = if code.is_some() { &tail[2..] } else { tail };
            }
            _ => word.push(*byte),
        }
        rest = after;
    }
    words.push(String::from_utf8_lossy(&word).into_owned());
    (words, &text[text.len() - rest.len()..])
}
