//! A doubt that needs no file: the kernel hands it down to every process of a session.
//!
//! The mark is a hard limit of 0 on file locks. Linux has enforced no such limit since 2.4, and only
//! root can raise one. It counts only where no record says better.

use std::path::Path;
use std::{fs, io};

use nix::sys::resource::{Resource, setrlimit};

use super::Sessions;
use crate::os::files;
use crate::process::Process;
use crate::{Error, Paths, Result};

/// Marks this process, and all that it starts from now on.
pub fn set() -> Result<()> {
    setrlimit(Resource::RLIMIT_LOCKS, 0, 0)
        .map_err(io::Error::from)
        .map_err(|cause| Error::new(format!("cannot mark the session as suspect: {cause}")))
}

pub(super) fn is_on(pid: u32) -> bool {
    let limits = fs::read_to_string(format!("/proc/{pid}/limits")).unwrap_or_default();
    let locks = (limits.lines()).find_map(|line| line.strip_prefix("Max file locks"));
    locks.and_then(|soft_and_hard| soft_and_hard.split_whitespace().nth(1)) == Some("0")
}

/// Whether this user has a marked process, in no session that has since proved.
pub(super) fn is_on_any_of(paths: &Paths, uid: u32) -> Result<bool> {
    for name in files::list(Path::new("/proc"))? {
        let marked = name.parse().ok().filter(|pid| is_on(*pid));
        if let Some(process) = marked.and_then(Process::of).filter(|p| p.uid == uid) {
            let session = Sessions(paths).of_process(process.id.pid)?;
            if session.is_none_or(|session| session.facts.suspect.is_some()) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
