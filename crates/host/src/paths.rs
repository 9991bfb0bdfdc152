//! Where everything is kept.

use std::fmt::{Display, Write};
use std::path::{Path, PathBuf};

/// Enough for all but the name of a brief note.
const USUAL_REST: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Paths {
    pub policy: PathBuf,
    /// Survives a reboot.
    pub state: PathBuf,
    /// Emptied by a reboot.
    pub run: PathBuf,
}

/// As `Path::join`, in one allocation and with no string made first: a login needs forty paths.
pub(crate) fn below(directory: &Path, rest: impl Display) -> PathBuf {
    let mut path = PathBuf::with_capacity(directory.as_os_str().len() + USUAL_REST);
    path.push(directory);
    path.push("");
    let _ = write!(path.as_mut_os_string(), "{rest}");
    path
}

impl Paths {
    pub fn system() -> Self {
        Self::under(Path::new("/"))
    }

    pub fn under(root: &Path) -> Self {
        Self {
            policy: below(root, "etc/tarbac/policy.toml"),
            state: below(root, "var/lib/tarbac"),
            run: below(root, "run/tarbac"),
        }
    }

    pub fn socket(&self) -> PathBuf {
        below(&self.run, "socket")
    }

    pub fn database(&self) -> PathBuf {
        below(&self.state, "tarbac.db")
    }

    /// The policy in force, indexed. It doubles as the last good policy.
    pub fn compiled_policy(&self) -> PathBuf {
        below(&self.state, "policy.compiled")
    }

    pub fn account_snapshots(&self) -> PathBuf {
        below(&self.state, "accounts")
    }

    pub fn source_snapshots(&self) -> PathBuf {
        below(&self.state, "sources")
    }

    /// The second takes events while the first is full or read-only.
    pub fn spools(&self) -> [PathBuf; 2] {
        [below(&self.state, "spool"), below(&self.run, "spool")]
    }

    pub fn sessions(&self) -> PathBuf {
        below(&self.run, "sessions")
    }

    pub fn sessions_by_user(&self) -> PathBuf {
        below(&self.run, "users")
    }

    pub fn sweep_reminder(&self) -> PathBuf {
        below(&self.run, "sweep")
    }

    pub fn clock_anchor(&self) -> PathBuf {
        below(&self.run, "clock")
    }

    /// A second anchor, kept only after a boot whose clock was far from the last record.
    pub fn clock_before_boot(&self) -> PathBuf {
        below(&self.run, "clock-before-boot")
    }
}
