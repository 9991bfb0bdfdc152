//! Service files that packages keep under /usr, and the copies in /etc by which they get our lines.
//!
//! A copy hides its original, also after an upgrade. So its first line has the original's
//! checksum, which tells an upgrade of the one and an edit of the other.

use std::fs;
use std::path::Path;

use tarbac_model::text::fingerprint;

use super::insert::TAG;
use super::{Config, rule};

/// In libpam's order. It reads the second only if it was built to, as on SUSE.
const DIRECTORIES: [&str; 2] = ["/usr/lib/pam.d", "/usr/etc/pam.d"];
const HEADING: &str = "# Copied by tarbac enable from ";

/// Those that this host's libpam reads. To copy a file that it does not would put it in force.
pub(super) fn directories() -> Vec<&'static str> {
    let present = DIRECTORIES.into_iter().filter(|at| Path::new(at).is_dir());
    let library = libpam();
    let is_read = |directory: &&str| {
        let name = directory.as_bytes();
        (library.as_ref()).is_none_or(|code| code.windows(name.len()).any(|text| text == name))
    };
    present.filter(is_read).collect()
}

fn libpam() -> Option<Vec<u8>> {
    let maps = fs::read_to_string("/proc/self/maps").ok()?;
    let mut files = maps.split_whitespace();
    fs::read(files.find(|file| file.contains("/libpam.so"))?).ok()
}

fn checksum(content: &[u8]) -> String {
    format!("{:016x}", fingerprint(content.trim_ascii_end()))
}

/// The first line of a copy of this file.
pub(super) fn heading(path: &Path, original: &[u8]) -> Vec<u8> {
    format!("{HEADING}{} ({})\n", path.display(), checksum(original)).into()
}

struct Copy<'a> {
    checksum: &'a str,
    body: &'a [u8],
}

impl<'a> Copy<'a> {
    fn of(config: &'a Config, name: &str) -> Option<Self> {
        let content = config.content(name)?;
        let (first, body) = content.split_at(content.iter().position(|byte| *byte == b'\n')? + 1);
        let origin = str::from_utf8(first).ok()?.strip_prefix(HEADING)?;
        let checksum = origin.trim_end().strip_suffix(')')?.rsplit('(').next()?;
        Some(Self { checksum, body })
    }

    fn is_unedited(&self) -> bool {
        let mut lines = rule::lines(self.body);
        lines.retain(|line| !String::from_utf8_lossy(line).contains(TAG));
        checksum(&lines.concat()) == self.checksum
    }
}

/// The services whose unedited copy hides a file that has since changed, or gone.
pub fn outdated_copies(config: &Config) -> Vec<String> {
    let is_outdated = |name: &&str| {
        let now = config.vendor_content(name).map(checksum);
        Copy::of(config, name)
            .is_some_and(|copy| copy.is_unedited() && now.as_deref() != Some(copy.checksum))
    };
    config.names().filter(is_outdated).map(Into::into).collect()
}

/// Drops the copy. One that was edited stays, and is the administrator's from now on.
pub(crate) fn release(config: &mut Config, name: &str) {
    match Copy::of(config, name) {
        Some(copy) if copy.is_unedited() => config.remove(name),
        Some(copy) => config.set(name, copy.body.to_vec()),
        None => {}
    }
}
