//! Tells whether the policy's files have changed, without reading them.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::os::unique::wall;
use crate::{Error, Result};

/// File times are coarse: a second edit within this long of the first could look like none.
const FILE_TIME_STEP: Duration = Duration::from_millis(20);

/// The policy's directories and files, each as it was. `None` if it was missing.
#[derive(Clone, Serialize, Deserialize)]
pub struct Stamps(Vec<(PathBuf, Option<Stamp>)>);

/// Any change to a file's content, owner or mode moves its ctime.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Stamp {
    inode: u64,
    size: u64,
    changed: (i64, i64),
}

impl Stamps {
    /// Take them before the files are read, so that an edit in between shows as a change.
    pub fn take(main: &Path) -> Result<Self> {
        let directories = [main.with_file_name(""), main.with_file_name("policy.d")];
        let stamped = |path: PathBuf| {
            let stamp = Stamp::of(&path);
            (path, stamp)
        };
        let mut stamps = Vec::from(directories.map(stamped));
        let files = tarbac_policy::paths(main).map_err(|cause| Error::new(cause.to_string()))?;
        stamps.extend(files.into_iter().map(stamped));
        if (stamps.iter()).any(|(_, stamp)| stamp.is_some_and(Stamp::is_just_now)) {
            std::thread::sleep(FILE_TIME_STEP);
        }
        Ok(Self(stamps))
    }

    pub fn are_current(&self) -> bool {
        self.0.iter().all(|(path, then)| Stamp::of(path) == *then)
    }
}

impl Stamp {
    fn of(path: &Path) -> Option<Self> {
        path.metadata().ok().map(|file| Self {
            inode: file.ino(),
            size: file.size(),
            changed: (file.ctime(), file.ctime_nsec()),
        })
    }

    fn is_just_now(self) -> bool {
        let (seconds, nanoseconds) = self.changed;
        let changed = i128::from(seconds) * 1_000_000_000 + i128::from(nanoseconds);
        changed.abs_diff(wall().as_nanos() as i128) < FILE_TIME_STEP.as_nanos()
    }
}
