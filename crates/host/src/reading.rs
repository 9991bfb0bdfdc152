//! Files and directories, read with no more system calls and heap than a login must pay for.

use std::fs::File;
use std::io::{self, Read};
use std::mem::MaybeUninit;
use std::path::Path;

use rustix::buffer::spare_capacity;
use rustix::fs::{CWD, Mode, OFlags, RawDir, openat};
use rustix::io::{Errno, pread, retry_on_intr};

const USUAL_FILE: usize = 2048;
/// On the stack: `opendir` would take 32 KiB of heap, and its pages are not there yet.
const NAMES_AT_ONCE: usize = 8192;

/// Leaves the access time alone, or the first read after each change would write to the disk.
fn open_with(path: &Path, flags: OFlags) -> io::Result<File> {
    let flags = flags | OFlags::RDONLY | OFlags::CLOEXEC;
    let open = |flags: OFlags| retry_on_intr(|| openat(CWD, path, flags, Mode::empty()));
    let opened = match open(flags | OFlags::NOATIME) {
        // Only a file's owner may ask for that.
        Err(Errno::PERM) => open(flags),
        opened => opened,
    };
    Ok(opened?.into())
}

pub fn open(path: &Path) -> io::Result<File> {
    open_with(path, OFlags::empty())
}

/// As `fs::read`, without asking for the size first: most files here are small, and /proc has none.
pub fn whole(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(USUAL_FILE);
    open(path)?.take(u64::MAX).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// What one read gives, up to `limit` bytes. Memory past the end of the file is not touched.
pub fn start(file: &File, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(limit);
    pread(file, spare_capacity(&mut bytes), 0)?;
    bytes.truncate(limit);
    bytes.shrink_to_fit();
    Ok(bytes)
}

/// The names in a directory that start with `prefix`, but for hidden ones and those that are no text.
pub fn names(directory: &Path, prefix: &str) -> io::Result<Vec<String>> {
    let mut buffer = [MaybeUninit::uninit(); NAMES_AT_ONCE];
    let mut entries = RawDir::new(open_with(directory, OFlags::DIRECTORY)?, &mut buffer);
    let mut names = Vec::new();
    while let Some(entry) = entries.next() {
        let entry = match entry {
            Err(Errno::INTR) => continue,
            // The directory was removed meanwhile, or the process whose directory it is has ended.
            Err(Errno::NOENT) => break,
            entry => entry?,
        };
        let name = entry.file_name().to_bytes();
        if name.starts_with(prefix.as_bytes()) && !name.starts_with(b".") {
            names.extend(str::from_utf8(name).map(str::to_owned));
        }
    }
    Ok(names)
}
