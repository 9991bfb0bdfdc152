//! What a changed file says, and what may stand in its place.

use std::fs;
use std::io::{self, Read};
use std::path::Path;

use tarbac_host::key_lines::{KeyLine, is_remark};
use tarbac_model::text::clipped;

use super::pinned::Pinned;

const LARGEST: u64 = 256 * 1024;
const LONGEST_LINE: usize = 200;
const MAX_LINES: usize = 20;
const SKELETON: &str = "/etc/skel";

#[derive(Clone, Debug, Default)]
pub struct Contents {
    /// The last of those that may be the intruder's.
    pub lines: Vec<String>,
    /// Lines like those that are left out.
    pub omitted: usize,
    /// The keys that are not known as the owner's.
    pub keys: Vec<String>,
    pub replacement: Option<Vec<u8>>,
    /// It holds nothing that its replacement would not.
    pub is_clean: bool,
    pub is_cut: bool,
}

fn read(file: &Pinned) -> io::Result<(Vec<u8>, bool)> {
    let mut bytes = Vec::new();
    file.open()?.take(LARGEST).read_to_end(&mut bytes)?;
    let is_cut = bytes.len() as u64 == LARGEST;
    Ok((bytes, is_cut))
}

/// What a new account gets under this name.
pub fn skeleton(in_home: &Path) -> Option<Vec<u8>> {
    fs::read(Path::new(SKELETON).join(in_home)).ok()
}

impl Contents {
    pub fn of_text(file: &Pinned, replacement: Option<Vec<u8>>) -> io::Result<Self> {
        let (bytes, is_cut) = read(file)?;
        let usual = String::from_utf8_lossy(replacement.as_deref().unwrap_or_default());
        let is_program = bytes.starts_with(b"\x7fELF");
        let text = String::from_utf8_lossy(if is_program { &[] } else { &bytes });
        let is_new = |line: &&str| !is_remark(line) && !usual.lines().any(|old| old == *line);
        let shown = Self::showing(text.lines().filter(is_new).map(Into::into).collect());
        Ok(Self {
            is_clean: replacement.as_ref() == Some(&bytes),
            replacement,
            is_cut,
            ..shown
        })
    }

    /// Shows no line as it stands, since this may be a hard link to a file of root's.
    pub fn of_keys(file: &Pinned, is_owners: impl Fn(&KeyLine) -> bool) -> io::Result<Self> {
        let (bytes, is_cut) = read(file)?;
        let (mut kept, mut lines, mut keys) = (String::new(), Vec::new(), Vec::new());
        let text = String::from_utf8_lossy(&bytes);
        for line in text.lines().filter(|line| !is_remark(line)) {
            match KeyLine::parse(line) {
                Some(key) if is_owners(&key) => kept += &format!("{line}\n"),
                Some(key) => {
                    lines.push(format!("key {} {}", key.fingerprint, key.options));
                    keys.push(key.fingerprint);
                }
                None => lines.push("a line that cannot be read as a key".into()),
            }
        }
        Ok(Self {
            is_clean: lines.is_empty() && !is_cut,
            replacement: Some(kept.into()),
            keys,
            is_cut,
            ..Self::showing(lines)
        })
    }

    pub fn showing(lines: Vec<String>) -> Self {
        let omitted = lines.len().saturating_sub(MAX_LINES);
        let shorten = |line: &String| match clipped(line.trim(), LONGEST_LINE) {
            short if short == line.trim() => short.into(),
            short => format!("{short}…"),
        };
        Self {
            lines: lines.iter().skip(omitted).map(shorten).collect(),
            omitted,
            ..Self::default()
        }
    }
}
