//! A backlog, kept where a decision does not list it.
//!
//! With the daemon away, a long shard is renamed into `SHARD.sealed/`, where it is a *segment*. That
//! is one system call, so every note is always in exactly one place. The daemon folds the segments
//! first, and until then a [summary](super::summary) stands in for them.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::Note;
use crate::formats::note;
use crate::os::files;
use crate::os::unique::{unique_id_after, wall};
use crate::process::ProcessId;
use crate::{Error, Paths, Result};

/// A decision lists and reads about this many notes at most.
const LONGEST_SHARD: usize = 128;
/// A daemon that leaves a note for longer is stopped or stuck.
const PATIENCE_SECONDS: u64 = 10;

pub(super) fn directory(shard: &Path) -> PathBuf {
    shard.with_extension("sealed")
}

/// Oldest first.
pub fn segments(shard: &Path) -> Result<Vec<PathBuf>> {
    let directory = directory(shard);
    let mut names = files::list(&directory)?;
    names.sort();
    Ok(names.iter().map(|name| directory.join(name)).collect())
}

pub(super) fn notes(segments: &[PathBuf], prefix: &str) -> Result<Vec<Note>> {
    let mut notes = Vec::new();
    for segment in segments {
        notes.extend(Note::all_in(segment, prefix)?);
    }
    Ok(notes)
}

/// Seals a shard that had `length` notes, if that is long and the daemon is away. Says if it has.
pub(super) fn seal_if_long(paths: &Paths, shard: &Path, length: usize) -> Result<bool> {
    if length <= LONGEST_SHARD || is_attended(paths, shard)? {
        return Ok(false);
    }
    let newest = segments(shard)?.pop().unwrap_or_default();
    let newest = newest.file_name().unwrap_or_default().to_string_lossy();
    let segment = directory(shard).join(unique_id_after(&newest));
    files::with_directory(&segment, || fs::rename(shard, &segment))
        .and_then(|()| files::create_directory(shard))
        .map_err(|cause| Error::at(shard, cause))?;
    // A daemon that reads segments reads brief notes. The seed is new, as its links are limited.
    note::forbid_brief_notes(shard);
    note::allow_brief_notes(shard);
    Ok(true)
}

fn is_attended(paths: &Paths, shard: &Path) -> Result<bool> {
    let pid = fs::read_to_string(paths.pid_file()).unwrap_or_default();
    if pid.trim().parse().ok().and_then(ProcessId::of).is_none() {
        return Ok(false);
    }
    let oldest = Note::all_in(shard, "")?.into_iter().min();
    let (written, now) = (oldest.and_then(|note| note.written()), wall().as_secs());
    Ok(written.is_none_or(|at| at.abs_diff(now.cast_signed()) < PATIENCE_SECONDS))
}

/// Whether a note that is no longer where it was listed may have been sealed, and not removed.
pub fn may_hold(note: &Note) -> bool {
    let moved = |segment: &PathBuf| segment.join(note.path.file_name().unwrap_or_default());
    let segments = note.path.parent().map(segments);
    segments
        .is_some_and(|all| all.map_or(true, |all| all.iter().map(moved).any(|p| note::exists(&p))))
}

/// For the daemon: removes a segment if it is empty, and with the last one their directory.
pub fn remove_if_empty(segment: &Path) {
    for directory in segment.ancestors().take(2) {
        // The removals of its notes must be on disk before their ids are forgotten.
        let _ = File::open(directory).and_then(|directory| directory.sync_all());
        if fs::remove_dir(directory).is_err() {
            return;
        }
    }
}
