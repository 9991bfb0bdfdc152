//! Room under `/run` that is kept for the sessions of those who may mend a full disk.

use std::fs;
use std::path::PathBuf;

use crate::formats::note;
use crate::{Paths, Result};

const SESSIONS: usize = 3;
/// A session's notes and directories.
const INODES_EACH: usize = 12;
/// tmpfs gives a link of this length a page, which a long note needs.
const PADDING: usize = 200;

fn spares(paths: &Paths, session: usize) -> impl Iterator<Item = PathBuf> {
    let directory = paths.run.join("reserve");
    (0..INODES_EACH).map(move |number| directory.join(format!("{session}-{number}")))
}

/// For the daemon: takes back what was given up, as far as there is room.
pub fn fill(paths: &Paths) -> Result<()> {
    for session in 0..SESSIONS {
        for (number, spare) in spares(paths, session).enumerate() {
            if !note::exists(&spare) {
                note::write(&spare, &" ".repeat(if number < 2 { PADDING } else { 0 }))?;
            }
        }
    }
    Ok(())
}

/// Gives up the room for one session. Says if there was any left.
pub fn release(paths: &Paths) -> bool {
    let removed = |session| spares(paths, session).filter_map(|s| fs::remove_file(s).ok());
    (0..SESSIONS).any(|session| removed(session).count() > 0)
}
