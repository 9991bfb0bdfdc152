//! The credentials and limits of the process that loaded the module.

use std::io;

use nix::sys::resource::{Resource, getrlimit, rlim_t, setrlimit};
use nix::unistd::{Gid, getegid, geteuid, getgid, getgroups, getuid};
use tarbac_host::{Error, Result};

/// Enough for the module and NSS, above the few that su and sudo keep open.
const DESCRIPTORS: rlim_t = 256;

pub fn is_root() -> bool {
    geteuid().is_root()
}

/// In su, sudo and every other setuid program, the real uid is the invoker's.
pub fn real_uid() -> u32 {
    getuid().as_raw()
}

fn supplementary_groups() -> Result<Vec<Gid>> {
    (getgroups().map_err(io::Error::from))
        .map_err(|cause| Error::new(format!("cannot read this process's groups: {cause}")))
}

/// `sg` and setgid files put a group in the real or effective gid.
pub fn held_gids() -> Result<Vec<u32>> {
    let mut gids = supplementary_groups()?;
    gids.extend([getgid(), getegid()]);
    gids.sort_by_key(|gid| gid.as_raw());
    gids.dedup();
    Ok(gids.into_iter().map(Gid::as_raw).collect())
}

/// Lifts a descriptor limit that the caller set low, and puts it back when dropped.
pub struct DescriptorRoom {
    soft: rlim_t,
    hard: rlim_t,
}

impl DescriptorRoom {
    pub fn make() -> Option<Self> {
        let limit = Resource::RLIMIT_NOFILE;
        let (soft, hard) = getrlimit(limit)
            .ok()
            .filter(|(soft, _)| *soft < DESCRIPTORS)?;
        (setrlimit(limit, DESCRIPTORS, hard.max(DESCRIPTORS)))
            .or_else(|_| setrlimit(limit, hard, hard))
            .ok()?;
        Some(Self { soft, hard })
    }
}

impl Drop for DescriptorRoom {
    fn drop(&mut self) {
        let _ = setrlimit(Resource::RLIMIT_NOFILE, self.soft, self.hard);
    }
}
