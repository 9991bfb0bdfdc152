//! The host's files, in scratch directories.

mod clock;
mod events;
mod formats;
mod holders;
mod listing;
mod policy;
mod reaper;
mod records;
mod sessions;
mod ssh_keys;

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;

use tarbac_host::{Identity, Paths};
use tempfile::TempDir;

fn scratch() -> (TempDir, Paths) {
    let root = tempfile::tempdir().unwrap();
    let paths = Paths::under(root.path());
    (root, paths)
}

fn alice() -> Identity {
    let (name, uid, gid) = ("alice".to_owned(), 1000, 1000);
    Identity { name, uid, gid }
}

/// Only root's policy is ever compiled. On `None` the test has passed through sudo.
fn with_policy(text: &str) -> Option<(TempDir, Paths)> {
    tarbac_testbed::root_or_rerun()?;
    let (root, paths) = scratch();
    tarbac_host::stored::create_directory(paths.policy.parent().unwrap()).unwrap();
    let mut file = File::create(&paths.policy).unwrap();
    file.write_all(text.as_bytes()).unwrap();
    for private in [root.path(), &paths.policy] {
        fs::set_permissions(private, fs::Permissions::from_mode(0o700)).unwrap();
    }
    Some((root, paths))
}

/// `bytes` with one random flip, cut, insertion or run of one value.
fn mutated(bytes: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    let at = random.usize(..bytes.len());
    match random.u8(..4) {
        0 => bytes[at] ^= 1 << random.u8(..8),
        1 => bytes.truncate(at),
        2 => bytes.insert(at, random.u8(..)),
        _ => {
            let value = if random.bool() { 0 } else { 0xff };
            bytes.iter_mut().skip(at).take(8).for_each(|b| *b = value);
        }
    }
    bytes
}
