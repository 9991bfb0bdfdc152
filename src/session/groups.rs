//! The role groups of the calling process: those of one session at a time.
//!
//! A server may open session after session in its own process, and each child starts with the
//! groups that it has then.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{io, ptr};

use nix::unistd::{Gid, getgroups, setgroups};
use tarbac_host::{Error, Result};

use crate::call::Call;

/// The groups that this process has only from us, and the PAM handle that they were for.
struct Added {
    handle: usize,
    gids: Vec<Gid>,
}

fn added() -> MutexGuard<'static, Added> {
    static ADDED: Mutex<Added> = Mutex::new(Added {
        handle: 0,
        gids: Vec::new(),
    });
    ADDED.lock().unwrap_or_else(PoisonError::into_inner)
}

fn handle(call: &Call) -> usize {
    ptr::from_ref(call.pamh).addr()
}

/// Gives the process these groups, in place of any that we gave it before.
pub fn hold_only(call: &Call, gids: &[u32]) -> Result<()> {
    let mut added = added();
    if gids.is_empty() && added.gids.is_empty() {
        return Ok(());
    }
    let failed = |cause| {
        let cause = io::Error::from(cause);
        Error::new(format!("cannot grant role groups: {cause}"))
    };
    let held = getgroups().map_err(failed)?;
    let mut groups = held.clone();
    groups.retain(|gid| !added.gids.contains(gid));
    let own = groups.len();
    for gid in gids.iter().copied().map(Gid::from_raw) {
        if !groups.contains(&gid) {
            groups.push(gid);
        }
    }
    if groups != held {
        setgroups(&groups).map_err(failed)?;
    }
    *added = Added {
        handle: handle(call),
        gids: groups.split_off(own),
    };
    Ok(())
}

/// Takes this session's groups back, unless a later session's have replaced them.
pub fn give_back(call: &Call) -> Result<()> {
    if added().handle != handle(call) {
        return Ok(());
    }
    hold_only(call, &[])
}
