//! A session, and the roles that are held in it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use tarbac_model::Time;
use tarbac_model::trust::{SessionFacts, SessionId};

use crate::process::{Census, Process, ProcessId};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Session {
    pub user: String,
    pub uid: u32,
    pub service: String,
    pub tty: Option<String>,
    pub facts: SessionFacts,
    pub started: Time,
    pub leader: ProcessId,
    /// Set only when the id is this session's alone.
    pub audit_session: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HoldKind {
    Login,
    /// The target's roles under su, sudo or runuser.
    Nested,
    /// `tarbac activate` or `drop`.
    Activation,
    /// Roles that a gate found eligible and nobody held yet.
    Gate,
}

/// Roles that a process and its descendants hold.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hold {
    pub kind: HoldKind,
    pub user: String,
    pub uid: u32,
    pub anchor: ProcessId,
    /// Each role with the gids that came with it.
    pub roles: BTreeMap<String, Vec<u32>>,
    /// False in permissive mode: the roles are what enforcing would have given.
    pub granted: bool,
    pub wanted: BTreeSet<String>,
    pub dropped: BTreeSet<String>,
    pub since: Time,
    pub until: Option<Time>,
    pub reason: String,
}

impl Session {
    pub fn key(&self) -> String {
        (self.audit_session).map_or_else(|| process_key(self.leader), audit_key)
    }

    pub fn id(&self) -> SessionId {
        SessionId {
            key: self.key(),
            opened: self.started,
        }
    }

    /// Its processes that have outlived the leader. Without an audit id none can be traced.
    pub fn survivors<'a>(&self, census: &'a Census) -> impl Iterator<Item = &'a Process> {
        let id = self.audit_session;
        let processes = id.map_or(&[][..], |_| census.processes());
        processes.iter().filter(move |p| p.audit_session == id)
    }

    pub fn is_alive(&self, census: &Census) -> bool {
        self.leader.is_alive() || self.survivors(census).next().is_some()
    }
}

impl Hold {
    pub fn gids(&self) -> BTreeSet<u32> {
        self.roles.values().flatten().copied().collect()
    }

    /// The roles that some process still holds.
    pub fn live_roles(&self, session: &Session, census: &Census) -> Vec<&str> {
        let anchored = self.anchor.is_alive();
        let is_held = |gids: &[u32]| {
            let has_group = |process: &Process| gids.iter().any(|gid| process.gids.contains(gid));
            if session.audit_session.is_none() {
                // Nothing ties an orphan to its session, so any of the user's may be one.
                let mut processes = census.processes().iter();
                processes.any(|process| process.uid == self.uid && has_group(process))
            } else if self.kind == HoldKind::Login {
                // Its gates would give the role again, group or no group.
                session.survivors(census).next().is_some()
            } else {
                session.survivors(census).any(has_group)
            }
        };
        let live = self.roles.iter().filter(|(_, g)| anchored || is_held(g));
        live.map(|(role, _)| role.as_str()).collect()
    }
}

pub(super) fn audit_key(id: u32) -> String {
    format!("a{id}")
}

pub(super) fn process_key(process: ProcessId) -> String {
    format!("p{}-{}", process.pid, process.start)
}
