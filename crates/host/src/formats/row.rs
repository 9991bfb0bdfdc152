//! A struct as the list of its fields' values, which serde reads as it does the struct.
//!
//! tmpfs keeps a link of under 128 bytes in its inode, and gives a longer one a page; a brief note
//! must fit in a file name. So the order of the fields is part of the format: a new one goes last,
//! and has a default.

use serde::{Serialize, Serializer};
use tarbac_model::trust::{Event, Fact, Gate, SessionFacts};

use crate::process::ProcessId;
use crate::sessions::{Hold, Session};
use crate::spool::AccountEvent;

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

pub fn of_event(event: &AccountEvent) -> impl Serialize {
    let AccountEvent {
        user,
        uid,
        event: Event { time, fact },
    } = event;
    (user, uid, (time, ShortFact(fact)))
}

/// Of the facts that are frequent, only a gate's is too long with its fields' names.
struct ShortFact<'a>(&'a Fact);

impl Serialize for ShortFact<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let Fact::Gate(Gate {
            service,
            request,
            place,
            trust,
            role,
            refusal,
            enforcing,
        }) = self.0
        else {
            return self.0.serialize(to);
        };
        let row = (service, request, place, trust, role, refusal, enforcing);
        to.collect_map([("gate", row)])
    }
}
