//! Files and directories, read with no more system calls and heap than a login must pay for.

use std::fs::File;
use std::io::{self, Read};
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::path::Path;

use rustix::buffer::spare_capacity;
use rustix::fs::{CWD, Mode, OFlags, RawDir, openat};
use rustix::io::{Errno, pread, read, retry_on_intr};

/// Less than a page, so a read that stops short of it has met the end and no bad block.
const USUAL_FILE: usize = 2048;
/// On the stack: `opendir` would take 32 KiB of heap, and its pages are not there yet.
const NAMES_AT_ONCE: usize = 8192;
/// What the kernel lists with each name, padding included.
const ENTRY_OVERHEAD: usize = 27;
pub const LONGEST_NAME: usize = 255;

/// Whether a directory's names came in one system call, during which none comes or goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Listed {
    AtOnce,
    InParts,
}

fn open_as(path: &Path, flags: OFlags) -> Result<OwnedFd, Errno> {
    let flags = flags | OFlags::RDONLY | OFlags::CLOEXEC;
    retry_on_intr(|| openat(CWD, path, flags, Mode::empty()))
}

/// Leaves the access time alone, or the first read after each change would write to the disk.
fn open_with(path: &Path, flags: OFlags) -> io::Result<File> {
    let opened = match open_as(path, flags | OFlags::NOATIME) {
        // Only a file's owner may ask for that.
        Err(Errno::PERM) => open_as(path, flags),
        opened => opened,
    };
    Ok(opened?.into())
}

pub fn open(path: &Path) -> io::Result<File> {
    open_with(path, OFlags::empty())
}

/// As `fs::read`, in one call for most files here: they are small, and /proc gives no size.
pub fn whole(path: &Path) -> io::Result<Vec<u8>> {
    let (file, mut bytes) = (open(path)?, Vec::with_capacity(USUAL_FILE));
    retry_on_intr(|| read(&file, spare_capacity(&mut bytes)))?;
    if bytes.len() >= USUAL_FILE {
        file.take(u64::MAX).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

/// For a file of one line, which the kernel gives in one read.
pub fn line<'a>(path: &Path, room: &'a mut [MaybeUninit<u8>]) -> io::Result<&'a [u8]> {
    Ok(read(open_as(path, OFlags::empty())?, room)?.0)
}

/// What one read gives, up to `limit` bytes. Memory past the end of the file is not touched.
pub fn start(file: &File, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(limit);
    pread(file, spare_capacity(&mut bytes), 0)?;
    bytes.truncate(limit);
    bytes.shrink_to_fit();
    Ok(bytes)
}

/// Visits the names that start with `prefix`, but for hidden ones and those that are no text.
pub fn each_name(
    directory: &Path,
    prefix: &str,
    visit: &mut dyn FnMut(&str),
) -> io::Result<Listed> {
    let mut buffer = [MaybeUninit::uninit(); NAMES_AT_ONCE];
    let entries = RawDir::new(open_with(directory, OFlags::DIRECTORY)?, &mut buffer);
    each_of(entries, prefix, visit)
}

fn each_of(
    mut entries: RawDir<'_, File>,
    prefix: &str,
    visit: &mut dyn FnMut(&str),
) -> io::Result<Listed> {
    let (mut room, mut parts) = (NAMES_AT_ONCE, 0_usize);
    loop {
        let starts_a_part = entries.is_buffer_empty();
        let entry = match entries.next() {
            Some(Err(Errno::INTR)) => continue,
            // The directory was removed meanwhile, or the process whose directory it is has ended.
            None | Some(Err(Errno::NOENT)) => break,
            Some(entry) => entry?,
        };
        parts += usize::from(starts_a_part);
        let name = entry.file_name().to_bytes();
        room = room.saturating_sub(ENTRY_OVERHEAD + name.len());
        if name.starts_with(prefix.as_bytes())
            && !name.starts_with(b".")
            && let Ok(name) = str::from_utf8(name)
        {
            visit(name);
        }
    }
    // A signal can end a part early, and what did not fit in a full one may have gone since.
    Ok(if parts <= 1 && room >= ENTRY_OVERHEAD + LONGEST_NAME {
        Listed::AtOnce
    } else {
        Listed::InParts
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_listing_that_the_kernel_gives_in_parts_is_not_taken_for_one_moment() {
        let directory = tempfile::tempdir().unwrap();
        for number in 0..20 {
            File::create(directory.path().join(number.to_string())).unwrap();
        }
        // A small buffer ends each part early, as a signal does.
        for (size, expected) in [(NAMES_AT_ONCE, Listed::AtOnce), (256, Listed::InParts)] {
            let (mut buffer, mut count) = (vec![MaybeUninit::uninit(); size], 0);
            let entries = RawDir::new(File::open(&directory).unwrap(), &mut buffer);
            let listed = each_of(entries, "", &mut |_| count += 1).unwrap();
            assert_eq!((listed, count), (expected, 20));
        }
    }

    #[test]
    fn a_file_of_any_length_is_read_whole() {
        let file = tempfile::NamedTempFile::new().unwrap();
        for length in [0, 1, USUAL_FILE - 1, USUAL_FILE, USUAL_FILE + 1, 100_000] {
            let bytes: Vec<u8> = (0..length).map(|at| (at % 251) as u8).collect();
            std::fs::write(&file, &bytes).unwrap();
            assert_eq!(whole(file.path()).unwrap(), bytes, "{length} bytes");
        }
    }
}
