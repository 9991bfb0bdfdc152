//! Sessions that this very process has opened before.
//!
//! Without an audit id of its own, a session is known by its leader. A later one takes over the
//! record, and with it the earlier one's processes, which must not gain by that.

use std::sync::atomic::{AtomicBool, Ordering};

use tarbac_host::process::{Census, ProcessId};
use tarbac_host::sessions::Sessions;
use tarbac_host::{Paths, Result};

/// Spares the usual login, which is its process's only one, a look at the records.
static HAS_OPENED: AtomicBool = AtomicBool::new(false);

pub fn note_session() {
    HAS_OPENED.store(true, Ordering::Relaxed);
}

/// Whether a new session would take in processes of a suspect one.
pub(super) fn has_suspect_children(paths: &Paths) -> Result<bool> {
    if !HAS_OPENED.load(Ordering::Relaxed) {
        return Ok(false);
    }
    let (sessions, server) = (Sessions(paths), ProcessId::current()?);
    let Some(earlier) = (sessions.of_process(server.pid)?).filter(|it| it.leader == server) else {
        return Ok(false);
    };
    let census = Census::default();
    let has_children = || {
        earlier.survivors(&census).any(|it| it.id != server)
            || (census.processes().iter()).any(|it| it.parent == server.pid)
    };
    Ok(earlier.facts.suspect.is_some() && has_children())
}
