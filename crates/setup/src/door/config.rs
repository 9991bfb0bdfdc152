//! sshd_config and the files that it includes: the Match blocks, and which keywords each sets.
//!
//! Values are not read here, but for the names of PAM services. sshd itself is asked for those.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use anyhow::{Context, ensure};
use glob::{MatchOptions, Pattern};

use super::settings::{INTERACTIVE_KEYWORD, METHODS_KEYWORD, decides_ways};

pub(super) const MAIN: &str = "/etc/ssh/sshd_config";
/// What SUSE's sshd reads while there is no [`MAIN`].
const VENDOR_MAIN: &str = "/usr/etc/ssh/sshd_config";
/// Named to sort first, since sshd keeps the first value that it reads.
pub const DROP_IN: &str = "/etc/ssh/sshd_config.d/00-tarbac-door.conf";
/// sshd's own limit.
const MAX_DEPTH: usize = 16;

/// One test on a Match line, such as `user alice,bob`, with its quotes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Criterion {
    pub(super) name: String,
    pub(super) value: String,
}

/// Criteria that all hold. With none it is `Match all`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Condition(pub(super) BTreeSet<Criterion>);

impl Condition {
    pub(super) fn parse(arguments: &[&str]) -> Self {
        let mut words = arguments.iter().filter(|word| **word != "=");
        let mut criteria = BTreeSet::new();
        while let Some(word) = words.next() {
            let (name, value) = word.split_once('=').unwrap_or((word, ""));
            let name = unquote(name).to_lowercase();
            let value = match (name.as_str(), value) {
                ("all", _) => continue,
                ("invalid-user", _) => "",
                (_, "") => words.next().map_or("", |next| next.trim_start_matches('=')),
                _ => value,
            };
            let value = value.to_owned();
            criteria.insert(Criterion { name, value });
        }
        Self(criteria)
    }

    pub(super) fn and(&self, other: &Self) -> Self {
        Self(&self.0 | &other.0)
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_empty() {
            "Match all"
        } else {
            "Match"
        })?;
        for Criterion { name, value } in &self.0 {
            write!(f, " {}", format!("{name} {value}").trim_end())?;
        }
        Ok(())
    }
}

#[derive(Clone, Debug)]
pub(super) struct Block {
    /// With the conditions of the blocks that include its file.
    pub(super) condition: Condition,
    /// Those of its keywords that bear on the ways in.
    pub(super) keywords: BTreeSet<String>,
}

#[derive(Debug, Default)]
pub(super) struct Config {
    pub(super) files: BTreeMap<PathBuf, String>,
    /// In the order in which sshd reads them.
    pub(super) blocks: Vec<Block>,
    /// Whether an Include takes in [`DROP_IN`].
    pub(super) includes_drop_in: bool,
    /// Where one of the drop-in's keywords is set ahead of it.
    pub(super) set_earlier: Option<String>,
    pam_services: BTreeSet<String>,
}

/// Every `PAMServiceName` but `sshd`. This needs neither root nor an sshd that would start, and
/// goes as far as the files can be read: `doctor` tells of those that sshd cannot read either.
pub(crate) fn named_pam_services() -> BTreeSet<String> {
    let mut config = Config::default();
    let main = [MAIN, VENDOR_MAIN].map(Path::new);
    if let Some(main) = main.into_iter().find(|path| path.exists()) {
        let _ = config.read(main, "", None, 0);
    }
    config.pam_services.remove("sshd");
    config.pam_services
}

/// The file that libpam looks for under this name.
pub(super) fn pam_service(name: &str) -> String {
    unquote(name.rsplit('/').next().unwrap_or(name)).to_lowercase()
}

impl Config {
    /// The host's configuration, with this text in place of whatever drop-in it has.
    pub(super) fn load(drop_in: &str) -> anyhow::Result<Self> {
        let mut config = Self::default();
        config.read(Path::new(MAIN), drop_in, None, 0)?;
        Ok(config)
    }

    fn read(
        &mut self,
        path: &Path,
        drop_in: &str,
        outer: Option<usize>,
        depth: usize,
    ) -> anyhow::Result<()> {
        let name = path.display();
        ensure!(depth <= MAX_DEPTH, "{name} is included too deeply");
        let text = if path == Path::new(DROP_IN) {
            self.includes_drop_in = true;
            drop_in.to_owned()
        } else {
            let bytes = fs::read(path).with_context(|| format!("cannot read {name}"))?;
            String::from_utf8_lossy(&bytes).into_owned()
        };
        let mut block = outer;
        for (number, line) in (1..).zip(text.lines()) {
            let (keyword, arguments) = split(line);
            if keyword == "match" {
                ensure!(
                    !arguments.concat().contains(char::REPLACEMENT_CHARACTER),
                    "{name} line {number}: a Match that is not UTF-8 cannot be repeated"
                );
                let inherited = outer.map(|outer| self.blocks[outer].condition.clone());
                let condition = Condition::parse(&arguments).and(&inherited.unwrap_or_default());
                block = Some(self.open_block(condition));
            } else if keyword == "include" {
                for pattern in arguments {
                    for file in expand(&absolute(pattern))? {
                        self.read(&file, drop_in, block, depth + 1)?;
                        // What follows is read after the file's own blocks.
                        block = block.map(|at| self.open_block(self.blocks[at].condition.clone()));
                    }
                }
            } else if keyword == "pamservicename" {
                let name = arguments.first().map(|name| pam_service(name));
                self.pam_services.extend(name);
            } else if decides_ways(&keyword) {
                let is_ours = [INTERACTIVE_KEYWORD, METHODS_KEYWORD].contains(&keyword.as_str());
                if is_ours && !self.includes_drop_in {
                    self.set_earlier
                        .get_or_insert(format!("{name} line {number}"));
                }
                if let Some(block) = block {
                    self.blocks[block].keywords.insert(keyword);
                }
            }
        }
        self.files.insert(path.to_owned(), text);
        Ok(())
    }

    fn open_block(&mut self, condition: Condition) -> usize {
        self.blocks.push(Block {
            condition,
            keywords: BTreeSet::new(),
        });
        self.blocks.len() - 1
    }
}

/// A line's keyword, in lower case and by its present name, and its arguments with their quotes.
pub(super) fn split(line: &str) -> (String, Vec<&str>) {
    let is_separator = |c: char| c.is_ascii_whitespace() || c == '=';
    let line = line.trim_start_matches(is_separator);
    let (keyword, rest) = line.split_once(is_separator).unwrap_or((line, ""));
    let keyword = match unquote(keyword).to_lowercase().as_str() {
        "challengeresponseauthentication" | "skeyauthentication" => INTERACTIVE_KEYWORD.to_owned(),
        "dsaauthentication" => "pubkeyauthentication".to_owned(),
        other => other.to_owned(),
    };
    let (mut quote, mut is_escaped) = (None, false);
    let words = rest.trim_start_matches(is_separator).split(|c: char| {
        match c {
            _ if is_escaped => is_escaped = false,
            '\\' => is_escaped = true,
            '"' | '\'' if quote.is_none() => quote = Some(c),
            _ if quote == Some(c) => quote = None,
            _ => return quote.is_none() && c.is_ascii_whitespace(),
        }
        false
    });
    let words = words.filter(|word| !word.is_empty());
    let arguments = words.take_while(|word| !word.starts_with('#'));
    (keyword, arguments.collect())
}

fn unquote(word: &str) -> String {
    word.replace(['"', '\''], "")
}

/// The pattern that an argument of Include stands for.
pub(super) fn absolute(argument: &str) -> String {
    let path = Path::new(MAIN).with_file_name(unquote(argument));
    path.display().to_string()
}

/// The files that match, in glob(3)'s order, and the drop-in whether or not it exists.
fn expand(pattern: &str) -> anyhow::Result<Vec<PathBuf>> {
    let options = MatchOptions {
        case_sensitive: true,
        require_literal_separator: true,
        require_literal_leading_dot: true,
    };
    let bad = || format!("cannot follow Include {pattern}");
    let found = glob::glob_with(pattern, options).with_context(bad)?;
    let mut paths: Vec<PathBuf> = found.collect::<Result<_, _>>().with_context(bad)?;
    if Pattern::new(pattern)?.matches_with(DROP_IN, options) {
        paths.push(DROP_IN.into());
    }
    paths.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    paths.dedup();
    Ok(paths)
}
