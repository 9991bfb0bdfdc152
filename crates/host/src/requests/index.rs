//! Marks the users whose record, or whose peers' reports, may hold an open request or an answer.
//!
//! It saves reading every record, and its changes wake the daemon. A mark is made after what it
//! points to, so whoever removes one and then looks again misses nothing.

use std::path::PathBuf;

use crate::formats::note;
use crate::records::file_name;
use crate::{Paths, Result, stored};

pub fn directory(paths: &Paths) -> PathBuf {
    paths.run.join("requests")
}

pub fn mark(paths: &Paths, user: &str) -> Result<()> {
    note::overwrite(&directory(paths).join(file_name(user)), &user)
}

pub fn unmark(paths: &Paths, user: &str) {
    let _ = std::fs::remove_file(directory(paths).join(file_name(user)));
}

pub fn users(paths: &Paths) -> Result<Vec<String>> {
    let directory = directory(paths);
    let names = stored::list(&directory)?.into_iter();
    (names.filter_map(|name| note::read(&directory.join(name)).transpose())).collect()
}
