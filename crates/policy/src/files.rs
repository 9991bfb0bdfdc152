//! Finds and reads a policy's files, within bounds and without ever blocking.

use std::ffi::OsStr;
use std::fs::{self, OpenOptions};
use std::io::{ErrorKind, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use crate::ownership::Owner;
use crate::{Error, Location, MAX_BYTES, MAX_FILES};

const O_NONBLOCK: i32 = if cfg!(any(target_arch = "mips", target_arch = "mips64")) {
    0x80
} else if cfg!(any(target_arch = "sparc", target_arch = "sparc64")) {
    0x4000
} else {
    0x800
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PolicyFile {
    pub path: PathBuf,
    pub text: String,
}

pub(crate) fn drop_ins(main: &Path) -> PathBuf {
    main.with_file_name("policy.d")
}

/// Whether a file of this name in `policy.d` is part of the policy.
pub(crate) fn is_read(name: &OsStr) -> bool {
    name.as_bytes().ends_with(b".toml") && !name.as_bytes().starts_with(b".")
}

/// The main file, then `*.toml` in the `policy.d` beside it, in byte order and without dotfiles.
pub fn paths(main: &Path) -> Result<Vec<PathBuf>, Error> {
    let directory = drop_ins(main);
    let entries = match fs::read_dir(&directory) {
        Ok(entries) => entries,
        // A dangling link is not an absent directory: the rules behind it would silently go.
        Err(error) if error.kind() == ErrorKind::NotFound && !directory.is_symlink() => {
            return Ok(vec![main.into()]);
        }
        Err(error) => {
            fs::metadata(main).map_err(Error::io(main))?;
            return Err(Error::io(&directory)(error));
        }
    };
    let mut found = Vec::new();
    for entry in entries {
        let name = entry.map_err(Error::io(&directory))?.file_name();
        if is_read(&name) {
            found.push(directory.join(name));
        }
        if found.len() > MAX_FILES {
            return Err(too_many(&directory));
        }
    }
    found.sort();
    found.insert(0, main.into());
    Ok(found)
}

/// The text of every file in [`paths`].
pub fn read(main: &Path) -> Result<Vec<PolicyFile>, Error> {
    read_all(main, None)
}

/// Like [`read`], but refuses what anyone other than root could have written.
pub fn read_trusted(main: &Path) -> Result<Vec<PolicyFile>, Error> {
    read_all(main, Some(Owner::ROOT))
}

pub(crate) fn read_all(main: &Path, owner: Option<Owner>) -> Result<Vec<PolicyFile>, Error> {
    let directory = drop_ins(main);
    if let Some(owner) = owner.filter(|_| directory.exists()) {
        owner.controls_path(&directory)?;
    }
    read_each(paths(main)?, owner)
}

pub(crate) fn read_each(
    paths: Vec<PathBuf>,
    owner: Option<Owner>,
) -> Result<Vec<PolicyFile>, Error> {
    let mut room = MAX_BYTES;
    let mut files = Vec::new();
    for path in paths {
        let text = read_one(&path, owner, room)?;
        room = room.saturating_sub(text.len());
        files.push(PolicyFile { path, text });
    }
    Ok(files)
}

fn read_one(path: &Path, owner: Option<Owner>, room: usize) -> Result<String, Error> {
    let regular = |metadata: fs::Metadata| {
        let irregular = || Error::of_file(path, "is not a regular file");
        metadata.is_file().then_some(metadata).ok_or_else(irregular)
    };
    // Asked before opening too, because merely opening a device can act on it.
    regular(fs::metadata(path).map_err(Error::io(path))?)?;
    let file = (OpenOptions::new().read(true).custom_flags(O_NONBLOCK))
        .open(path)
        .map_err(Error::io(path))?;
    let metadata = regular(file.metadata().map_err(Error::io(path))?)?;
    if let Some(owner) = owner {
        owner.controls(path, &metadata)?;
        owner.controls_path(path)?;
    }
    let mut bytes = Vec::new();
    (file.take(room as u64 + 1).read_to_end(&mut bytes)).map_err(Error::io(path))?;
    if bytes.len() > room {
        return Err(too_large(path));
    }
    String::from_utf8(bytes).map_err(|error| {
        let valid = error
            .as_bytes()
            .iter()
            .take(error.utf8_error().valid_up_to());
        let location = Location {
            file: path.into(),
            line: Some(1 + valid.filter(|byte| **byte == b'\n').count()),
        };
        Error::at(location, "this is not UTF-8 text; save the file as UTF-8")
    })
}

pub(crate) fn too_many(directory: &Path) -> Error {
    let message = format_args!("holds more than the limit of {MAX_FILES} policy files");
    Error::of_file(directory, message)
}

pub(crate) fn too_large(path: &Path) -> Error {
    let limit = MAX_BYTES >> 20;
    let message = format_args!("the policy is larger than the limit of {limit} MiB in all");
    Error::of_file(path, message)
}
