//! A note whose value is its own name: one more hard link to its directory's seed.
//!
//! Strangers decide how many wrong passwords there are, and users how many sudos. In this form an
//! event costs no inode and no block, and listing a directory reads them all.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use super::json::decode;
use super::version::{self, VERSION};
use crate::{Error, Result};

const LONGEST_NAME: usize = 255;

/// A name has no slash. Nor has it a dot, so that a reader of other notes passes it over.
fn swapped(text: &str) -> String {
    let swap = |byte: u8| match byte {
        b'/' => b'|',
        b'|' => b'/',
        b'.' => b'~',
        b'~' => b'.',
        other => other,
    };
    String::from_utf8(text.bytes().map(swap).collect()).unwrap_or_default()
}

/// `LABEL=VERSION=JSON`, unless the value is too long or too odd for that.
fn name(label: &str, json: &str) -> Option<String> {
    let name = format!("{label}={VERSION}={}", swapped(json));
    let is_plain = |byte: u8| byte.is_ascii_graphic() && byte != b'/' && byte != b'.';
    (name.len() <= LONGEST_NAME && name.bytes().all(is_plain)).then_some(name)
}

/// Says whether it has. If not, nothing is written, and an ordinary note will do or tell why not.
pub fn write(directory: &Path, label: &str, json: &str) -> bool {
    name(label, json)
        .is_some_and(|name| fs::hard_link(seed(directory), directory.join(name)).is_ok())
}

fn seed(directory: &Path) -> PathBuf {
    let mut seed = directory.as_os_str().to_owned();
    seed.push(".seed");
    seed.into()
}

/// For the daemon, and for whoever seals a shard. Beside a daemon that cannot read brief notes, none
/// is written.
pub fn allow(directory: &Path) {
    let _ = symlink("the-value-is-in-the-name", seed(directory));
}

/// For a daemon that stops: the next one may be of an earlier release.
pub fn forbid(directory: &Path) {
    let _ = fs::remove_file(seed(directory));
}

/// The label and the rest, if this is the name of such a note.
pub fn split(name: &str) -> Option<(&str, &str)> {
    name.split_once('=')
}

pub fn read<T: DeserializeOwned>(path: &Path) -> Option<Result<T>> {
    let (_, rest) = split(path.file_name()?.to_str()?)?;
    let Some((version, json)) = rest.split_once('=').filter(|_| rest.is_ascii()) else {
        return Some(Err(Error::damaged(path, "it has no format version")));
    };
    Some(version::check(path, version).and_then(|()| decode(path, &swapped(json))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_mutation_of_a_text_is_read_back_as_it_was_or_not_written() {
        let scratch = tempfile::tempdir().unwrap();
        let (directory, mut random) = (scratch.path().join("a00"), tarbac_fuzz::random());
        fs::create_dir(&directory).unwrap();
        assert!(!write(&directory, "label", "1"));
        allow(&directory);
        let alphabet: Vec<char> = "aaaa0000././=\"\\|~ \n\0é".chars().collect();
        let (mut written, rounds) = (0, tarbac_fuzz::rounds(2000) as usize);
        for round in 0..rounds {
            let length = if round % 50 == 0 { 250 } else { round % 6 };
            let text: String = (0..length)
                .map(|_| *random.choice(&alphabet).unwrap())
                .collect();
            let is_written = write(&directory, "label", &serde_json::to_string(&text).unwrap());
            let names = crate::os::files::list(&directory).unwrap();
            assert_eq!(names.len(), usize::from(is_written), "{text:?}");
            for path in names.iter().map(|name| directory.join(name)) {
                assert_eq!(read(&path), Some(Ok(text.clone())));
                fs::remove_file(path).unwrap();
                written += 1;
            }
        }
        assert!(
            (rounds / 4..rounds * 19 / 20).contains(&written),
            "{written}"
        );
    }

    #[test]
    fn a_newer_or_damaged_name_is_an_error() {
        let fault = |name: &str| read::<u32>(Path::new(name)).unwrap().unwrap_err();
        assert!(fault("label=2=7").is_newer_format());
        for damaged in ["label=", "label=7", "label=1=", "label=x=7", "label=1=é"] {
            assert!(fault(damaged).is_damage(), "{damaged}");
        }
    }
}
