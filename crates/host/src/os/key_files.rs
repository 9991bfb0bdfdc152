//! Where sshd looks for an account's keys.

use std::fs;
use std::path::{Path, PathBuf};

use super::files;
use crate::Identity;

const DEFAULTS: [&str; 2] = [".ssh/authorized_keys", ".ssh/authorized_keys2"];
const DIRECTORY: &str = "/etc/ssh";
/// SUSE keeps the vendor's file apart.
const CONFIGS: [&str; 2] = ["/etc/ssh/sshd_config", "/usr/etc/ssh/sshd_config"];
const DEEPEST_INCLUDE: u8 = 4;

/// sshd's configuration with its included files, whatever `Match` a line stands under.
pub struct SshdConfig(Vec<String>);

impl SshdConfig {
    pub fn read() -> Self {
        let mut lines = Vec::new();
        for path in CONFIGS {
            read_into(&mut lines, Path::new(path), DEEPEST_INCLUDE);
        }
        Self(lines)
    }

    /// The words after this keyword, on all its lines.
    pub fn values<'a>(&'a self, keyword: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.iter().flat_map(move |line| values(line, keyword))
    }

    /// The default files, and each that an `AuthorizedKeysFile` line names.
    pub fn key_files(&self, who: &Identity, home: &Path) -> Vec<PathBuf> {
        let mut paths = defaults(home);
        paths.extend(self.files("AuthorizedKeysFile", who, home));
        paths.sort();
        paths.dedup();
        paths
    }

    pub fn files(&self, keyword: &str, who: &Identity, home: &Path) -> Vec<PathBuf> {
        let expand = |part: &str| {
            (part.replace("%h", &home.to_string_lossy()))
                .replace("%u", &who.name)
                .replace("%U", &who.uid.to_string())
        };
        let path = |word: &str| {
            let word = word.strip_prefix("~/").unwrap_or(word);
            home.join(Vec::from_iter(word.split("%%").map(expand)).join("%"))
        };
        self.values(keyword).map(path).flat_map(matching).collect()
    }
}

pub(super) fn defaults(home: &Path) -> Vec<PathBuf> {
    DEFAULTS.iter().map(|name| home.join(name)).collect()
}

fn read_into(lines: &mut Vec<String>, path: &Path, depth: u8) {
    let bytes = fs::read(path).unwrap_or_default();
    for line in String::from_utf8_lossy(&bytes).lines() {
        let included = values(line, "Include").filter(|_| depth > 0);
        for path in included.flat_map(|name| matching(Path::new(DIRECTORY).join(name))) {
            read_into(lines, &path, depth - 1);
        }
        lines.push(line.into());
    }
}

/// Expands one `*` in the last component, which is how these are written.
fn matching(pattern: PathBuf) -> Vec<PathBuf> {
    let name = pattern.file_name().and_then(|name| name.to_str());
    let (Some((start, end)), Some(directory)) =
        (name.and_then(|name| name.split_once('*')), pattern.parent())
    else {
        return vec![pattern];
    };
    let names = files::list(directory).unwrap_or_default().into_iter();
    (names.filter(|name| name.starts_with(start) && name.ends_with(end)))
        .map(|name| directory.join(name))
        .collect()
}

fn values<'a>(line: &'a str, keyword: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    let parts = line.split(|c: char| c.is_ascii_whitespace() || c == '=');
    let mut words = parts.filter(|word| !word.is_empty());
    let is_named = (words.next()).is_some_and(|word| word.eq_ignore_ascii_case(keyword));
    (words.take_while(move |word| is_named && !word.starts_with('#')))
        .map(|word| word.trim_matches('"'))
        .filter(|word| *word != "none")
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    use super::{SshdConfig, read_into};
    use crate::Identity;

    #[test]
    fn an_included_file_names_key_files_in_the_home_and_elsewhere() {
        let directory = tempfile::tempdir().unwrap();
        let path = |name: &str| directory.path().join(name);
        let main = format!(
            "#AuthorizedKeysFile a\nAuthorizedKeysFile none\nInclude {0}/*.conf {0}/main",
            directory.path().display()
        );
        let named =
            "Match Group x\r\n\tauthorizedkeysfile = ~/.keys %h/a%%u \"/k/%u-%U\" # old\r\n";
        fs::write(path("main"), main).unwrap();
        fs::write(path("site.conf"), named).unwrap();
        fs::write(path("site.conf.old"), "AuthorizedKeysFile old").unwrap();
        let mut lines = Vec::new();
        read_into(&mut lines, &path("main"), 4);
        let (name, uid, gid) = ("ann".into(), 1000, 1000);
        assert_eq!(
            SshdConfig(lines).key_files(&Identity { name, uid, gid }, Path::new("/ann")),
            [
                "/ann/.keys",
                "/ann/.ssh/authorized_keys",
                "/ann/.ssh/authorized_keys2",
                "/ann/a%u",
                "/k/ann-1000"
            ]
            .map(Path::new)
        );
    }
}
