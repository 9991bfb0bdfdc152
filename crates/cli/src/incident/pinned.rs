//! Paths in an intruder's directories, reached without following a link.

use std::fs::{self, File, Metadata, OpenOptions, ReadDir};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use nix::libc::{O_DIRECTORY, O_NOATIME, O_NOCTTY, O_NOFOLLOW, O_NONBLOCK};

/// A name in a directory that is held open, so that nothing above it can be swapped for a link.
pub struct Pinned {
    directory: File,
    name: PathBuf,
}

fn open(path: &Path, flags: i32) -> io::Result<File> {
    let flags = flags | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY;
    let with = |flags| OpenOptions::new().read(true).custom_flags(flags).open(path);
    // Access times are evidence. Only root and the owner may spare them.
    with(flags | O_NOATIME).or_else(|_| with(flags))
}

fn path_of(directory: &File) -> PathBuf {
    format!("/proc/self/fd/{}", directory.as_raw_fd()).into()
}

impl Pinned {
    /// Fails with `NotADirectory` if there is a link on the way.
    pub fn new(path: &Path) -> io::Result<Self> {
        let (parent, name) =
            (path.parent().zip(path.file_name())).ok_or(ErrorKind::InvalidInput)?;
        let mut directory = open(Path::new("/"), O_DIRECTORY)?;
        for part in parent.iter().skip(1) {
            directory = open(&path_of(&directory).join(part), O_DIRECTORY)?;
        }
        let name = name.into();
        Ok(Self { directory, name })
    }

    /// For calls that do not follow a link in its last component.
    pub fn path(&self) -> PathBuf {
        path_of(&self.directory).join(&self.name)
    }

    pub fn metadata(&self) -> io::Result<Metadata> {
        fs::symlink_metadata(self.path())
    }

    pub fn entries(&self) -> io::Result<ReadDir> {
        fs::read_dir(path_of(&open(&self.path(), O_DIRECTORY)?))
    }

    /// Only a regular file: a pipe or a device could block, or never end.
    pub fn open(&self) -> io::Result<File> {
        let is_file = |about: Metadata| about.is_file().then_some(()).ok_or(ErrorKind::InvalidData);
        is_file(self.metadata()?)?;
        let file = open(&self.path(), 0)?;
        is_file(file.metadata()?)?;
        Ok(file)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::io::{ErrorKind, read_to_string};
    use std::os::unix::fs::symlink;

    use super::Pinned;

    #[test]
    fn no_link_is_followed_even_if_it_is_put_there_later() {
        let top = tempfile::tempdir().unwrap();
        let path = |name: &str| top.path().canonicalize().unwrap().join(name);
        for name in ["home", "secret"] {
            fs::create_dir(path(name)).unwrap();
            fs::write(path(name).join("file"), name).unwrap();
        }
        symlink(path("secret/file"), path("home/link")).unwrap();
        assert!(Pinned::new(&path("home/link")).unwrap().open().is_err());

        let pinned = Pinned::new(&path("home/file")).unwrap();
        fs::rename(path("home"), path("moved")).unwrap();
        symlink(path("secret"), path("home")).unwrap();
        assert_eq!(read_to_string(pinned.open().unwrap()).unwrap(), "home");
        let refused = Pinned::new(&path("home/file")).err().unwrap();
        assert_eq!(refused.kind(), ErrorKind::NotADirectory);
        assert!(Pinned::new(&path("home")).unwrap().entries().is_err());
    }
}
