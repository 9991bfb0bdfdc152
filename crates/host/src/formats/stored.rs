//! The two forms in which values are stored: notes and checksummed files. Both carry a version.
//!
//! A *note* is a symbolic link whose target is the value. It appears whole in one system call,
//! and needs no descriptor and no room under `RLIMIT_FSIZE`, both of which the caller of su
//! controls. A value too long for a link is a file instead.

use std::ffi::CString;
use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use nix::sys::resource::{Resource, getrlimit};
use rustix::fs::{Mode, chmod, lstat, mkdir, readlink, stat, symlink};
use rustix::io::Errno;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tarbac_model::text::fingerprint;

use crate::reading::Listed;
use crate::{Error, Result, clock, reading};

pub const VERSION: u32 = 1;
/// XFS has the lowest limit on a link's target: 1,024 bytes.
const LONGEST_LINK: usize = 1000;
const PRIVATE: u32 = 0o700;

pub fn write_note<T: Serialize>(path: &Path, value: &T) -> Result<()> {
    write_json_as_note(path, &encode(path, value)?)
}

/// Not generic, so that a login loads one copy of it for all kinds of note.
pub(crate) fn write_json_as_note(path: &Path, json: &str) -> Result<()> {
    let text = format!("{VERSION} {json}");
    if text.len() > LONGEST_LINK {
        return replace(path, text.as_bytes(), false);
    }
    with_directory(path, || Ok(symlink(&text, path)?)).map_err(|cause| Error::at(path, cause))
}

pub fn read_note<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    let bytes = match readlink(path, Vec::new()) {
        Err(Errno::INVAL) => reading::whole(path),
        target => target.map(CString::into_bytes).map_err(io::Error::from),
    };
    let Some(bytes) = present(path, bytes)? else {
        return Ok(None);
    };
    decode(path, after_version(path, &bytes)?).map(Some)
}

/// Whether there is a note at this path. `Path::exists` would follow it.
pub(crate) fn exists(path: &Path) -> bool {
    lstat(path).is_ok()
}

pub fn write_file<T: Serialize>(path: &Path, value: &T, durable: bool) -> Result<()> {
    let body = encode(path, value)?;
    let text = format!("{VERSION} {:016x}\n{body}", fingerprint(body.as_bytes()));
    replace(path, text.as_bytes(), durable)
}

pub fn read_file<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    Ok(read_with_checksum(path)?.map(|(value, _)| value))
}

pub(crate) fn read_with_checksum<T: DeserializeOwned>(path: &Path) -> Result<Option<(T, u64)>> {
    let Some(bytes) = present(path, reading::whole(path))? else {
        return Ok(None);
    };
    let (checksum, body) = split_checksum(path, &bytes)?;
    if checksum != fingerprint(body.as_bytes()) {
        return Err(wrong_checksum(path));
    }
    Ok(Some((decode(path, body)?, checksum)))
}

/// The checksum that a file states, which tells whether it has changed.
pub(crate) fn checksum_of(path: &Path) -> Result<Option<u64>> {
    let stated = |bytes: Vec<u8>| split_checksum(path, &bytes).map(|(checksum, _)| checksum);
    present(path, reading::whole(path))?.map(stated).transpose()
}

fn split_checksum<'a>(path: &Path, bytes: &'a [u8]) -> Result<(u64, &'a str)> {
    let parts = after_version(path, bytes)?.split_once('\n');
    (parts.and_then(|(sum, body)| Some((u64::from_str_radix(sum, 16).ok()?, body))))
        .ok_or_else(|| wrong_checksum(path))
}

fn wrong_checksum(path: &Path) -> Error {
    Error::damaged(path, "its checksum does not match")
}

/// Puts `bytes` at `path` in one step. `durable` waits for the disk first.
#[inline(never)]
pub fn replace(path: &Path, bytes: &[u8], durable: bool) -> Result<()> {
    // Writing past the limit would raise SIGXFSZ and kill the program that loaded us.
    if getrlimit(Resource::RLIMIT_FSIZE).is_ok_and(|(limit, _)| limit < bytes.len() as u64) {
        return Err(Error::at(path, "the caller's file size limit is too low"));
    }
    let draft = path.with_file_name(format!(".draft-{}", clock::unique_id()));
    let mut options = OpenOptions::new();
    options.write(true).create_new(true).mode(0o600);
    let written = with_directory(path, || options.open(&draft)).and_then(|mut file| {
        file.write_all(bytes)?;
        if durable {
            file.sync_data()?;
        }
        // Closed under its final name, it would look to inotify like somebody's edit in place.
        drop(file);
        fs::rename(&draft, path)
    });
    written.map_err(|cause| {
        let _ = fs::remove_file(&draft);
        Error::at(path, cause)
    })
}

/// The names in a directory, drafts aside. A missing directory is empty.
pub fn list(directory: &Path) -> Result<Vec<String>> {
    list_starting_with(directory, "")
}

pub(crate) fn list_starting_with(directory: &Path, prefix: &str) -> Result<Vec<String>> {
    let mut names = Vec::new();
    each_name(directory, prefix, &mut |name| names.push(name.into()))?;
    Ok(names)
}

pub(crate) fn each_name(
    directory: &Path,
    prefix: &str,
    visit: &mut dyn FnMut(&str),
) -> Result<Listed> {
    let listed = present(directory, reading::each_name(directory, prefix, visit))?;
    Ok(listed.unwrap_or(Listed::AtOnce))
}

/// Creates a directory for root alone, and what is missing above it, whatever the umask.
#[inline(never)]
pub fn create_directory(directory: &Path) -> io::Result<()> {
    // Users reach the socket through the top directory; everything below it is private.
    let is_top = directory.ends_with("tarbac") || !directory.iter().any(|part| part == "tarbac");
    create_with_mode(directory, if is_top { 0o755 } else { PRIVATE })
}

pub(crate) fn create_private_directory(directory: &Path) -> io::Result<()> {
    create_with_mode(directory, PRIVATE)
}

fn create_with_mode(directory: &Path, mode: u32) -> io::Result<()> {
    let mode = Mode::from_raw_mode(mode);
    match with_directory(directory, || Ok(mkdir(directory, mode)?)) {
        Err(cause) if cause.kind() == ErrorKind::AlreadyExists => Ok(()),
        Ok(()) if stat(directory).is_ok_and(|made| Mode::from_raw_mode(made.st_mode) == mode) => {
            Ok(())
        }
        // The umask is the caller's to choose.
        result => result.and_then(|()| Ok(chmod(directory, mode)?)),
    }
}

fn with_directory<T>(path: &Path, create: impl Fn() -> io::Result<T>) -> io::Result<T> {
    match create() {
        Err(cause) if cause.kind() == ErrorKind::NotFound => {
            create_directory(path.parent().ok_or(cause)?)?;
            create()
        }
        result => result,
    }
}

pub(crate) fn present<T>(path: &Path, result: io::Result<T>) -> Result<Option<T>> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        Err(cause) => Err(Error::at(path, cause)),
    }
}

fn after_version<'a>(path: &Path, bytes: &'a [u8]) -> Result<&'a str> {
    let parts = str::from_utf8(bytes).ok().and_then(|t| t.split_once(' '));
    let (version, rest) = parts.unwrap_or_default();
    check_version(path, version).map(|()| rest)
}

pub(crate) fn check_version(path: &Path, version: &str) -> Result<()> {
    match version.parse::<u32>() {
        Ok(VERSION) => Ok(()),
        Ok(version) if version > VERSION => Err(Error::newer_format(path, version, VERSION)),
        _ => Err(Error::damaged(path, "it has no format version")),
    }
}

pub(crate) fn encode<T: Serialize>(path: &Path, value: &T) -> Result<String> {
    serde_json::to_string(value).map_err(|cause| Error::at(path, cause))
}

pub(crate) fn decode<T: DeserializeOwned>(path: &Path, json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|cause| Error::damaged(path, cause))
}
