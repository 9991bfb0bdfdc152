//! Reading files and directories.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use tarbac_host::stored;

use crate::scratch;

#[test]
fn a_directory_that_takes_many_reads_is_listed_whole_but_for_drafts() {
    let (root, _) = scratch();
    let names = BTreeSet::from_iter((1..=255).map(|length| "n".repeat(length)));
    for name in &names {
        fs::write(root.path().join(name), "").unwrap();
    }
    for left_out in [b".draft-1".as_slice(), b"no-text-\xff"] {
        fs::write(root.path().join(OsStr::from_bytes(left_out)), "").unwrap();
    }
    let mut listed = stored::list(root.path()).unwrap();
    listed.sort();
    assert_eq!(listed, Vec::from_iter(names));
}

#[test]
fn a_missing_directory_is_empty_and_anything_else_in_its_place_is_an_error() {
    let (root, _) = scratch();
    let path = root.path().join("shard");
    assert_eq!(stored::list(&path), Ok(Vec::new()));
    fs::write(&path, "").unwrap();
    let fault = stored::list(&path).unwrap_err().to_string();
    assert!(fault.contains("shard: Not a directory"), "{fault}");
}

#[test]
fn a_reader_who_is_not_the_owner_reads_too() {
    let has_passwd = || (stored::list(Path::new("/etc")).unwrap()).contains(&"passwd".into());
    // A thread of its own, because the file-system uid is the thread's. Only root's changes.
    let as_nobody = std::thread::spawn(move || {
        nix::unistd::setfsuid(65534.into());
        has_passwd()
    });
    assert!(as_nobody.join().unwrap());
}
