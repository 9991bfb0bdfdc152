//! Files and directories, made safely whatever limits and umask the calling program has.

use std::fs::{self, DirBuilder, OpenOptions, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

use nix::sys::resource::{Resource, getrlimit};

use super::unique::unique_id;
use crate::{Error, Result};

/// Writing past the caller's limit would raise SIGXFSZ and kill the program that loaded us.
pub(crate) fn may_write(file_size: u64) -> bool {
    !getrlimit(Resource::RLIMIT_FSIZE).is_ok_and(|(limit, _)| limit < file_size)
}

/// Puts `bytes` at `path` in one step. `durable` waits for the disk first.
pub fn replace(path: &Path, bytes: &[u8], durable: bool) -> Result<()> {
    if !may_write(bytes.len() as u64) {
        return Err(Error::at(path, "the caller's file size limit is too low"));
    }
    let draft = path.with_file_name(format!(".draft-{}", unique_id()));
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

/// The names in a directory, but for drafts and names that are no text. A missing one is empty.
pub fn list(directory: &Path) -> Result<Vec<String>> {
    let names = || -> io::Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in fs::read_dir(directory)? {
            let name = entry?.file_name().into_string().ok();
            names.extend(name.filter(|name| !name.starts_with('.')));
        }
        Ok(names)
    };
    Ok(present(directory, names())?.unwrap_or_default())
}

/// Creates a directory for root alone, and what is missing above it.
pub fn create_directory(directory: &Path) -> io::Result<()> {
    // Users reach the socket through the top directory; everything below it is private.
    let is_top = directory.ends_with("tarbac") || !directory.iter().any(|part| part == "tarbac");
    let mode = if is_top { 0o755 } else { 0o700 };
    match with_directory(directory, || DirBuilder::new().mode(mode).create(directory)) {
        Err(cause) if cause.kind() == ErrorKind::AlreadyExists => Ok(()),
        // The umask is the caller's to choose.
        made => made.and_then(|()| fs::set_permissions(directory, Permissions::from_mode(mode))),
    }
}

/// Runs `create` again if it first needs the directory that holds `path`.
pub(crate) fn with_directory<T>(path: &Path, create: impl Fn() -> io::Result<T>) -> io::Result<T> {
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
