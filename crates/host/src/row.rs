//! A session or a hold as the list of its fields' values, which serde reads as it does the struct.
//!
//! tmpfs keeps a link of under 128 bytes in its inode, and gives a longer one a page. So the order
//! of the fields is part of the format: a new one goes last, and has a default.

use serde::Serialize;
use tarbac_model::trust::SessionFacts;

use crate::process::ProcessId;
use crate::sessions::{Hold, Session};

pub fn of_session(session: &Session) -> impl Serialize {
    let Session {
        user,
        uid,
        service,
        tty,
        facts: SessionFacts {
            place,
            method,
            suspect,
        },
        started,
        leader: ProcessId { pid, start },
        audit_session,
    } = session;
    let (facts, leader) = ((place, method, suspect), (pid, start));
    (
        user,
        uid,
        service,
        tty,
        facts,
        started,
        leader,
        audit_session,
    )
}

pub fn of_hold(hold: &Hold) -> impl Serialize {
    let Hold {
        kind,
        user,
        uid,
        anchor: ProcessId { pid, start },
        roles,
        granted,
        wanted,
        dropped,
        since,
        until,
        reason,
    } = hold;
    let anchor = (pid, start);
    (
        kind, user, uid, anchor, roles, granted, wanted, dropped, since, until, reason,
    )
}
