//! Reading files and directories.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs::{self, File, FileTimes};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::UNIX_EPOCH;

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
fn reading_leaves_the_access_time_alone() {
    let (root, _) = scratch();
    let file = root.path().join("snapshot");
    stored::write_file(&file, &7, false).unwrap();
    let long_ago = FileTimes::new().set_accessed(UNIX_EPOCH);
    for path in [root.path(), &file] {
        File::open(path).unwrap().set_times(long_ago).unwrap();
    }
    assert_eq!(stored::read_file(&file), Ok(Some(7)));
    assert_eq!(stored::list(root.path()).unwrap(), ["snapshot"]);
    for path in [root.path(), &file] {
        assert_eq!(path.metadata().unwrap().accessed().unwrap(), UNIX_EPOCH);
    }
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
