//! A mark on a directory that says that it is empty, for less than it costs to list it.
//!
//! The mark is one moment, in a second long past, as both its access and its modification time. Whoever
//! adds an entry need not know of it: the kernel then moves the modification time.

use std::io;
use std::path::Path;

use rustix::fs::{Nsecs, Stat, Timespec, Timestamps, UTIME_NOW, UTIME_OMIT, fstat, futimens, stat};
use rustix::io::Errno;

use crate::reading;

const MARKED_SECOND: i64 = 1_000_000_000;
const LAST_NANOSECOND: Nsecs = 999_999_999;

const fn moment(tv_sec: i64, tv_nsec: Nsecs) -> Timespec {
    Timespec { tv_sec, tv_nsec }
}

fn is_marked(about: &Stat) -> bool {
    let accessed = moment(about.st_atime as _, about.st_atime_nsec as _);
    let modified = moment(about.st_mtime as _, about.st_mtime_nsec as _);
    // A file system without nanoseconds cannot hold a mark, and its directories are always listed.
    accessed == modified && accessed.tv_sec == MARKED_SECOND && accessed.tv_nsec != 0
}

/// `stat` takes no lock, and may pair the last mark's access time with this one's modification time.
fn next_mark(about: &Stat) -> Timespec {
    let last = about.st_atime_nsec as Nsecs;
    moment(MARKED_SECOND, last % LAST_NANOSECOND + 1)
}

/// Whether the directory is marked or missing. If not, it may still be empty.
pub fn is_certain(directory: &Path) -> bool {
    stat(directory).map_or_else(|cause| cause == Errno::NOENT, |about| is_marked(&about))
}

/// For one process alone to call.
pub fn mark_if_empty(directory: &Path) -> io::Result<()> {
    mark_if(directory, || {
        let mut is_empty = true;
        reading::each_name(directory, "", &mut |_| is_empty = false).map(|_| is_empty)
    })
}

/// Half of the mark is set before the look and half after it, so an entry spoils one or the other.
fn mark_if(directory: &Path, is_empty: impl FnOnce() -> io::Result<bool>) -> io::Result<()> {
    if is_certain(directory) {
        return Ok(());
    }
    let opened = reading::open(directory)?;
    let mark = next_mark(&fstat(&opened)?);
    let set = |last_access: Timespec, last_modification: Timespec| {
        let times = Timestamps {
            last_access,
            last_modification,
        };
        futimens(&opened, &times)
    };
    set(moment(0, UTIME_NOW), mark)?;
    if is_empty()? {
        set(mark, moment(0, UTIME_OMIT))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn an_entry_made_in_any_way_takes_the_mark_off() {
        let scratch = tempfile::tempdir().unwrap();
        let (directory, other) = (scratch.path().join("a00"), scratch.path().join("other"));
        assert!(is_certain(&directory));
        fs::create_dir(&directory).unwrap();
        fs::write(&other, "").unwrap();
        let entry = directory.join("entry");
        let ways: [&dyn Fn() -> io::Result<()>; 4] = [
            &|| symlink("1", &entry),
            &|| fs::write(&entry, ""),
            &|| fs::hard_link(&other, &entry),
            &|| fs::rename(&other, &entry),
        ];
        for make in ways {
            assert!(!is_certain(&directory));
            mark_if_empty(&directory).unwrap();
            assert!(is_certain(&directory));
            make().unwrap();
            assert!(!is_certain(&directory));
            mark_if_empty(&directory).unwrap();
            assert!(!is_certain(&directory));
            fs::remove_file(&entry).unwrap();
        }
    }

    #[test]
    fn an_entry_that_comes_during_the_marking_is_never_hidden() {
        let scratch = tempfile::tempdir().unwrap();
        let (directory, entry) = (scratch.path(), scratch.path().join("entry"));
        // An earlier mark has left its access time behind.
        mark_if_empty(directory).unwrap();
        symlink("1", &entry).unwrap();
        fs::remove_file(&entry).unwrap();

        let overtaken = || {
            assert!(!is_certain(directory), "marked before the look");
            symlink("1", &entry).map(|()| true)
        };
        mark_if(directory, overtaken).unwrap();
        assert!(entry.is_symlink() && !is_certain(directory));
    }

    #[test]
    fn a_look_that_straddles_the_start_of_a_marking_sees_no_mark() {
        let scratch = tempfile::tempdir().unwrap();
        let directory = scratch.path();
        mark_if_empty(directory).unwrap();
        symlink("1", directory.join("entry")).unwrap();
        let mut torn = stat(directory).unwrap();
        mark_if_empty(directory).unwrap();
        let after = stat(directory).unwrap();
        (torn.st_mtime, torn.st_mtime_nsec) = (after.st_mtime, after.st_mtime_nsec);
        assert_eq!(torn.st_atime, torn.st_mtime);
        assert!(!is_marked(&torn));
    }

    #[test]
    fn what_cannot_be_looked_at_is_not_taken_for_empty() {
        let file = tempfile::NamedTempFile::new().unwrap();
        assert!(mark_if_empty(file.path()).is_err());
        assert!(!is_certain(file.path()) && !is_certain(&file.path().join("below")));
    }
}
