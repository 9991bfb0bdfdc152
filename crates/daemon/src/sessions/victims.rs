//! Which processes hold a lost role. Pure: the census comes in as an argument.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use tarbac_host::process::{Process, ProcessId};
use tarbac_host::sessions::{Hold, HoldKind, Session};

use super::loss::Loss;
use super::open::OpenSession;

/// The processes and sessions at one moment.
pub struct ProcessTree<'a> {
    processes: HashMap<u32, &'a Process>,
    open: &'a [OpenSession],
    losses: &'a [Loss<'a>],
    by_leader: BTreeMap<ProcessId, &'a Session>,
    by_audit_id: HashMap<u32, &'a Session>,
    /// The daemon, however it was started.
    own_pid: u32,
}

impl<'a> ProcessTree<'a> {
    pub fn new(
        all: &'a [Process],
        open: &'a [OpenSession],
        losses: &'a [Loss],
        own_pid: u32,
    ) -> Self {
        let sessions = || open.iter().map(|(session, _)| session);
        Self {
            processes: all.iter().map(|p| (p.id.pid, p)).collect(),
            by_leader: sessions().map(|s| (s.leader, s)).collect(),
            by_audit_id: (sessions().filter_map(|s| Some((s.audit_session?, s)))).collect(),
            open,
            losses,
            own_pid,
        }
    }

    /// The process, then its parent, and so on up.
    fn ancestry(&self, pid: u32) -> impl Iterator<Item = &'a Process> {
        let parent = |child: &&Process| {
            let parent = self.processes.get(&child.parent).copied();
            parent.filter(|parent| parent.id.start <= child.id.start)
        };
        let first = self.processes.get(&pid).copied();
        std::iter::successors(first, parent).take(self.processes.len())
    }

    fn session_of(&self, process: &Process) -> Option<&'a Session> {
        let led = (self.ancestry(process.id.pid)).find_map(|above| self.by_leader.get(&above.id));
        let audited = || self.by_audit_id.get(&process.audit_session?);
        led.or_else(audited).copied()
    }

    /// Whether this hold may still give the gid.
    fn entitles(&self, hold: &Hold, gid: u32) -> bool {
        let loss = self.losses.iter().find(|loss| loss.hold == hold);
        let is_kept = |role| loss.is_none_or(|l| !l.has_run_out && !l.roles.contains(role));
        (hold.roles.iter()).any(|(role, gids)| gids.contains(&gid) && is_kept(role))
    }

    /// `known` were found before; their children are found even after losing all other ties.
    pub fn victims(&self, loss: &Loss, known: &BTreeSet<ProcessId>) -> BTreeSet<ProcessId> {
        let (session, hold) = (loss.session, loss.hold);
        let is_related = |other: &Session| session.audit_session.is_none() || other == session;
        let related = self.open.iter().filter(|(other, _)| is_related(other));
        let holds: Vec<&Hold> = related.flat_map(|(_, holds)| holds).collect();
        let mut gids = hold.gids();
        gids.retain(|gid| !self.entitles(hold, *gid));
        let spared = self.spared(loss, &holds);

        let is_victim = |process: &&&Process| {
            let belongs_to = self.session_of(process);
            let ancestry = || self.ancestry(process.id.pid);
            if spared.contains(&process.id)
                || belongs_to.is_some_and(|other| other != session)
                || ancestry().any(|above| above.id.pid == self.own_pid)
            {
                return false;
            }
            let carried = || gids.iter().filter(|gid| process.gids.contains(gid));
            let has_dropped = |other: &&Hold| {
                other.kind == HoldKind::Activation
                    && other.anchor.start >= hold.anchor.start
                    && !loss.roles.iter().any(|role| other.roles.contains_key(role))
                    && ancestry().any(|above| above.id == other.anchor)
            };
            if !loss.has_run_out && carried().next().is_none() && holds.iter().any(has_dropped) {
                return false;
            }
            if ancestry().any(|above| above.id == hold.anchor || known.contains(&above.id)) {
                return true;
            }
            if belongs_to.is_some() && hold.kind == HoldKind::Login {
                return true;
            }
            // What is left has detached, and cannot be older than the hold that it came from.
            let may_be_from = |from: &Hold| process.id.start >= from.anchor.start;
            let is_candidate = belongs_to.is_some()
                || (session.audit_session.is_none() && process.uid == hold.uid);
            let is_entitled = |gid: &u32| {
                (holds.iter()).any(|other| may_be_from(other) && self.entitles(other, *gid))
            };
            let is_switched = hold.kind == HoldKind::Nested
                && belongs_to.is_some()
                && hold.uid != session.uid
                && process.uid == hold.uid;
            is_candidate && may_be_from(hold) && (is_switched || !carried().all(is_entitled))
        };
        let victims = self.processes.values().filter(is_victim);
        victims.map(|process| process.id).collect()
    }

    /// What closes the session or reaps its orphans, and what other sessions hang from.
    fn spared(&self, loss: &Loss, holds: &[&Hold]) -> BTreeSet<ProcessId> {
        let others = (self.open.iter().map(|(session, _)| session))
            .filter(|other| *other != loss.session)
            .map(|other| other.leader);
        let mut spared = BTreeSet::new();
        for head in others.chain([loss.hold.anchor]) {
            let is_alive = self.processes.get(&head.pid).is_some_and(|p| p.id == head);
            let ancestry = self.ancestry(head.pid).filter(|_| is_alive);
            // A user's own shell above another session is no reason to keep the role.
            let servers = ancestry.filter(|above| above.uid == 0 || above.id == head);
            spared.extend(servers.map(|above| above.id));
        }
        let reapers = holds.iter().filter(|h| h.kind == HoldKind::Activation);
        spared.extend(reapers.map(|hold| hold.anchor));
        spared.extend(self.processes.get(&1).map(|init| init.id));
        spared
    }
}
