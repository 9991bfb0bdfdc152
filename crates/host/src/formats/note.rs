//! A *note* is a symbolic link whose target is the value.
//!
//! It appears whole in one system call, and needs no descriptor and no room under `RLIMIT_FSIZE`,
//! both of which the caller of su controls. A value too long for a link is a file instead.
//!
//! A note in a queue is named `KEY.ID`, or is a [brief](super::brief) one. Only this file knows of both.

use std::fs;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tarbac_model::Time;

use super::brief;
pub use super::brief::{allow as allow_brief_notes, forbid as forbid_brief_notes};
use super::json::{decode, encode};
use super::version::{self, VERSION};
use crate::os::files::{present, replace, with_directory};
use crate::os::unique::{time_of_id, unique_id};
use crate::{Error, Result};

/// XFS has the lowest limit on a link's target: 1,024 bytes.
const LONGEST_LINK: usize = 1000;

/// Fails if there is one already.
pub fn write<T: Serialize>(path: &Path, value: &T) -> Result<()> {
    let text = format!("{VERSION} {}", encode(path, value)?);
    if text.len() > LONGEST_LINK {
        return replace(path, text.as_bytes(), false);
    }
    with_directory(path, || symlink(&text, path)).map_err(|cause| Error::at(path, cause))
}

/// Writes a note, in place of any that is there.
pub fn overwrite<T: Serialize>(path: &Path, value: &T) -> Result<()> {
    write(path, value).or_else(|_| {
        let draft = path.with_file_name(format!(".draft-{}", unique_id()));
        write(&draft, value)?;
        fs::rename(&draft, path).map_err(|cause| Error::at(path, cause))
    })
}

pub fn read<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    let bytes = match fs::read_link(path) {
        Err(cause) if cause.kind() == ErrorKind::InvalidInput => fs::read(path),
        target => target.map(|target| target.into_os_string().into_vec()),
    };
    let Some(bytes) = present(path, bytes)? else {
        return Ok(None);
    };
    decode(path, version::strip(path, &bytes)?).map(Some)
}

/// Whether there is a note at this path. `Path::exists` would follow it.
pub fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Adds a note to a queue's directory. Where no daemon has prepared that, `may_make` is asked first.
pub fn enqueue<T: Serialize>(
    directory: &Path,
    (key, id): (u64, &str),
    value: &T,
    may_make: impl FnOnce() -> Result<()>,
) -> Result<()> {
    if brief::write(
        directory,
        &format!("{key:016x}-{id}"),
        &encode(directory, value)?,
    ) {
        return Ok(());
    }
    may_make()?;
    write(&directory.join(format!("{key:016x}.{id}")), value)
}

/// The key and the id, if this is the name of a note in a queue.
pub fn split_name(name: &str) -> Option<(&str, &str)> {
    match brief::split(name) {
        Some((label, _)) => label.split_once('-'),
        None => name.split_once('.'),
    }
}

/// `None` once it has been removed, unless its name holds the value.
pub fn read_queued<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    brief::read(path).map_or_else(|| read(path), |read| read.map(Some))
}

/// When a queued note was written, by the wall clock. Brief ones share an inode, and so a time.
pub fn written(path: &Path) -> Option<Time> {
    let name = path.file_name()?.to_str()?;
    match brief::split(name) {
        Some(_) => time_of_id(split_name(name)?.1),
        None => Some(path.symlink_metadata().ok()?.mtime()),
    }
}
