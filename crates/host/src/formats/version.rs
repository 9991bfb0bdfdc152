//! The version in front of every note and checksummed file.
//!
//! A release reads every version up to its own. A field that has a default needs no new version.

use std::path::Path;

use crate::{Error, Result};

/// The version that this release writes.
pub const VERSION: u32 = 1;

/// The text after `VERSION SPACE`.
pub fn strip<'a>(path: &Path, bytes: &'a [u8]) -> Result<&'a str> {
    let parts = str::from_utf8(bytes).ok().and_then(|t| t.split_once(' '));
    let (version, rest) = parts.unwrap_or_default();
    check(path, version).map(|()| rest)
}

pub fn check(path: &Path, version: &str) -> Result<()> {
    check_up_to(VERSION, path, version)
}

fn check_up_to(newest: u32, path: &Path, version: &str) -> Result<()> {
    match version.parse::<u32>() {
        Ok(0) | Err(_) => Err(Error::damaged(path, "it has no format version")),
        Ok(found) if found > newest => Err(Error::newer_format(
            path,
            format_args!("format {found} is newer than this release's {newest}"),
        )),
        Ok(_) => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_release_reads_every_earlier_version_and_no_later_one() {
        let check = |version| check_up_to(3, Path::new("note"), version);
        assert_eq!(["1", "2", "3"].map(check), [Ok(()), Ok(()), Ok(())]);
        assert!(check("4").unwrap_err().is_newer_format());
        for damaged in ["0", "", "-1", "x"] {
            assert!(check(damaged).unwrap_err().is_damage(), "{damaged}");
        }
    }
}
