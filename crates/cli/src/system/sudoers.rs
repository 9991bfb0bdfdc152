//! As much of sudoers as tells who may use sudo and with which defaults.
//!
//! Host lists and negations are ignored, so it errs towards naming too many people.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::Context;
use tarbac_setup::tool;

const SUDOERS: &str = "/etc/sudoers";
/// sudo-rs prefers this one.
const SUDOERS_RS: &str = "/etc/sudoers-rs";
/// A sudo in /usr/local is the one that users get.
const USERS_PATH: &str = "/usr/local/bin:/usr/bin:/bin";
const OTHER_ALIASES: [&str; 4] = ["Host_Alias", "Runas_Alias", "Cmnd_Alias", "Cmd_Alias"];

#[derive(Debug, Default)]
pub struct Sudoers {
    pub is_sudo_rs: bool,
    /// Each item of each `Defaults` line, with its file and line.
    pub defaults: Vec<(String, String)>,
    pub rules: Vec<Rule>,
    aliases: BTreeMap<String, Vec<String>>,
    seen: BTreeSet<PathBuf>,
}

#[derive(Debug)]
pub struct Rule {
    /// File and line.
    pub at: String,
    /// `name`, `#uid`, `%group`, `%#gid`, `+netgroup` or `ALL`, with aliases spelled out.
    pub users: Vec<String>,
    pub any_command: bool,
}

impl Sudoers {
    /// Empty on a host without sudo.
    pub fn of_host() -> anyhow::Result<Self> {
        let version = tool("sudo")
            .env("PATH", USERS_PATH)
            .arg("--version")
            .output();
        let is_sudo_rs = version.is_ok_and(|said| {
            String::from_utf8_lossy(&[said.stdout, said.stderr].concat()).contains("sudo-rs")
        });
        let has_own = is_sudo_rs && Path::new(SUDOERS_RS).exists();
        let sudoers = Self::read(Path::new(if has_own { SUDOERS_RS } else { SUDOERS }))?;
        Ok(Self {
            is_sudo_rs,
            ..sudoers
        })
    }

    fn read(path: &Path) -> anyhow::Result<Self> {
        let mut sudoers = Self::default();
        sudoers.include(path)?;
        for rule in &mut sudoers.rules {
            rule.users = expand(&rule.users, &sudoers.aliases);
        }
        Ok(sudoers)
    }

    fn include(&mut self, path: &Path) -> anyhow::Result<()> {
        let cannot = || format!("cannot read {}", path.display());
        let real = present(path.canonicalize()).with_context(cannot)?;
        if !real.is_some_and(|real| real.is_file() && self.seen.insert(real)) {
            return Ok(());
        }
        let bytes = fs::read(path).with_context(cannot)?;
        for (number, line) in logical_lines(&String::from_utf8_lossy(&bytes)) {
            let (first, rest) = line.split_once(char::is_whitespace).unwrap_or((&line, ""));
            match first {
                "@include" | "#include" => self.include(&included(path, rest))?,
                "@includedir" | "#includedir" => self.include_directory(&included(path, rest))?,
                _ => self.add(format!("{}:{number}", path.display()), &line),
            }
        }
        Ok(())
    }

    fn include_directory(&mut self, directory: &Path) -> anyhow::Result<()> {
        let entries = present(fs::read_dir(directory))
            .with_context(|| format!("cannot read {}", directory.display()))?;
        let names = entries.into_iter().flatten().flatten();
        for name in BTreeSet::from_iter(names.map(|entry| entry.file_name())) {
            let text = name.to_string_lossy();
            if !text.contains('.') && !text.ends_with('~') {
                self.include(&directory.join(name))?;
            }
        }
        Ok(())
    }

    fn add(&mut self, at: String, line: &str) {
        let (first, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        if let Some(scope) = first.strip_prefix("Defaults")
            && (scope.is_empty() || scope.starts_with([':', '@', '>', '!']))
        {
            let items = match scope {
                "" => rest,
                _ => list(&line["Defaults:".len()..]).1,
            };
            let compact = |item: &str| item.replace([' ', '\t', '"'], "");
            (self.defaults).extend(items.split(',').map(|item| (at.clone(), compact(item))));
        } else if first == "User_Alias" {
            let mut rest = rest;
            while let Some((name, members)) = rest.split_once('=') {
                let (members, after) = list(members);
                self.aliases.insert(name.trim().into(), members);
                rest = after.trim_start_matches(':');
            }
        } else if !OTHER_ALIASES.contains(&first) {
            let (users, rest) = list(line);
            if let Some((_, commands)) = rest.split_once('=') {
                let any_command = allows_any(commands);
                self.rules.push(Rule {
                    at,
                    users,
                    any_command,
                });
            }
        }
    }
}

fn present<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

fn included(from: &Path, argument: &str) -> PathBuf {
    let name = list(argument).0.join(",");
    let host = fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
    let short = host.trim().split('.').next().unwrap_or_default();
    from.parent()
        .unwrap_or(from)
        .join(name.replace("%h", short))
}

/// Lines without comments and joined at backslashes, each with the number at which it starts.
fn logical_lines(text: &str) -> Vec<(usize, String)> {
    let (mut lines, mut pending) = (Vec::new(), None);
    for (number, line) in (1..).zip(text.lines()) {
        let (start, before): (usize, String) = pending.take().unwrap_or((number, String::new()));
        let code = without_comment(line).trim_end();
        match code.strip_suffix('\\') {
            Some(code) => pending = Some((start, format!("{before}{code} "))),
            None => lines.push((start, format!("{before}{code}").trim().to_owned())),
        }
    }
    lines
}

fn without_comment(line: &str) -> &str {
    let opens_comment = |at: &usize| {
        let (before, after) = (&line[..*at], &line[at + 1..]);
        let is_include = *at == 0 && after.starts_with("include");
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
fn list(text: &str) -> (Vec<String>, &str) {
    let (mut words, mut word) = (Vec::new(), String::new());
    let (mut quoted, mut ended, mut rest) = (false, false, "");
    let mut characters = text.char_indices();
    while let Some((at, character)) = characters.next() {
        match character {
            ',' if !quoted => {
                words.push(std::mem::take(&mut word));
                ended = false;
            }
            ' ' | '\t' if !quoted => ended = !matches!(word.as_str(), "" | "!"),
            _ if ended || (character == ':' && !quoted && word != "%") => {
                rest = &text[at..];
                break;
            }
            '"' => quoted = !quoted,
            '\\' => word.extend(characters.next().map(|(_, escaped)| escaped)),
            _ => word.push(character),
        }
    }
    words.push(word);
    (words, rest)
}

fn allows_any(commands: &str) -> bool {
    let outside_runas = commands.split('(').map(|part| match part.split_once(')') {
        Some((_, after)) => after,
        None => part,
    });
    let mut commands = outside_runas.flat_map(|part| part.split([',', ':']));
    commands.any(|command| command.trim() == "ALL")
}

fn expand(users: &[String], aliases: &BTreeMap<String, Vec<String>>) -> Vec<String> {
    let (mut pending, mut seen) = (Vec::from_iter(users), BTreeSet::new());
    while let Some(name) = pending.pop() {
        if seen.insert(name) {
            pending.extend(aliases.get(name).into_iter().flatten());
        }
    }
    let named = |name: &&String| !aliases.contains_key(*name) && !name.starts_with('!');
    seen.into_iter().filter(named).cloned().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(files: &[(&str, &str)]) -> Sudoers {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir(root.path().join("d")).unwrap();
        for (name, text) in files {
            fs::write(root.path().join(name), text).unwrap();
        }
        Sudoers::read(&root.path().join("main")).unwrap()
    }

    fn rules(sudoers: &Sudoers) -> Vec<(String, bool)> {
        let summary = |rule: &Rule| (rule.users.join("|"), rule.any_command);
        sudoers.rules.iter().map(summary).collect()
    }

    #[test]
    fn rules_are_read_through_aliases_quotes_and_continuations() {
        let text = "# ann ALL=(ALL) ALL\n\
            User_Alias A = ann, \\\n B, !eve : B = #1001, A\n\
            Cmnd_Alias C = /bin/ls\n\
            A , %domain\\ admins,\"%x y\" ALL = (ALL:ALL) NOPASSWD: ALL # why\n\
            nagios ALL=(ALL, !root) /bin/ls ALL, C\r\n";
        let expected = [
            ("#1001|%domain admins|%x y|ann".to_owned(), true),
            ("nagios".to_owned(), false),
        ];
        assert_eq!(rules(&read(&[("main", text)])), expected);
    }

    #[test]
    fn includes_are_followed_once_and_backups_are_skipped() {
        let sudoers = read(&[
            (
                "main",
                "#includedir d\n@include \"an other\"\n@include no\n",
            ),
            ("an other", "bob ALL=ALL\n@include main\n"),
            ("d/10", "ann ALL=ALL\n"),
            ("d/10~", "old ALL=ALL\n"),
            ("d/10.bak", "old ALL=ALL\n"),
        ]);
        assert_eq!(
            rules(&sudoers),
            [("ann".into(), true), ("bob".into(), true)]
        );
    }

    #[test]
    fn sudoers_survives_mutation_and_names_no_alias_or_negation_as_a_user() {
        let sample = "Defaults:ann !a, b=\"c\"\nUser_Alias A = ann, B : B = #1, A, !eve\n\
            A, \"%x y\" ALL = (ALL:ALL) \\\n ALL # why\n";
        let mut rules = 0;
        for mutant in tarbac_fuzz::mutants(sample, &["#", ",", ":", "=", "(", "!", "\\\n"], 3000) {
            let mut sudoers = Sudoers::default();
            for (number, line) in logical_lines(&String::from_utf8_lossy(&mutant)) {
                sudoers.add(number.to_string(), &line);
            }
            for rule in &sudoers.rules {
                let is_plain = |u: &String| !sudoers.aliases.contains_key(u) && !u.starts_with('!');
                assert!(expand(&rule.users, &sudoers.aliases).iter().all(is_plain));
                rules += 1;
            }
        }
        assert!(rules > 0);
    }

    #[test]
    fn defaults_are_read_in_every_scope() {
        let text = "Defaults a, ! b\nDefaults:ann, bob !c\nDefaults!/bin/ls d = \"e\"\n";
        let sudoers = read(&[("main", text)]);
        let items: Vec<&str> = sudoers.defaults.iter().map(|(_, i)| i.as_str()).collect();
        assert_eq!(items, ["a", "!b", "!c", "d=e"]);
        assert!(sudoers.defaults[2].0.ends_with("main:2"));
    }
}
