//! Which processes hold a lost role. Pure: the census comes in as an argument.
//!
//! The tree is indexed once, so that each loss costs about as much as its own session has processes.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use tarbac_host::process::{Process, ProcessId, ancestry_among};
use tarbac_host::sessions::{Hold, HoldKind, Session};

use super::loss::Loss;
use super::open::OpenSession;

/// The processes and sessions at one moment. A session is known by its place in `open`.
pub struct ProcessTree<'a> {
    processes: HashMap<u32, &'a Process>,
    children: HashMap<u32, Vec<&'a Process>>,
    open: &'a [OpenSession],
    by_key: HashMap<String, usize>,
    session_of: HashMap<u32, usize>,
    members: HashMap<usize, Vec<&'a Process>>,
    /// By uid, the processes that belong to no session.
    strays: HashMap<u32, Vec<&'a Process>>,
    /// Leaders, and root's processes above them, each with the sessions that hang from it.
    servers: BTreeMap<ProcessId, Vec<usize>>,
    /// Each activation's anchor, with its holds and their sessions.
    activations: BTreeMap<ProcessId, Vec<(usize, &'a Hold)>>,
    losses: BTreeMap<ProcessId, Vec<&'a Loss<'a>>>,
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
        let mut tree = Self {
            processes: all.iter().map(|p| (p.id.pid, p)).collect(),
            children: HashMap::new(),
            by_key: HashMap::new(),
            session_of: HashMap::new(),
            members: HashMap::new(),
            strays: HashMap::new(),
            servers: BTreeMap::new(),
            activations: BTreeMap::new(),
            losses: BTreeMap::new(),
            open,
            own_pid,
        };
        for loss in losses {
            tree.losses.entry(loss.hold.anchor).or_default().push(loss);
        }
        tree.index_sessions();
        tree.index_processes(all);
        tree
    }

    fn index_sessions(&mut self) {
        for (index, (session, holds)) in self.open.iter().enumerate() {
            self.by_key.insert(session.key(), index);
            for server in self.servers_of(session.leader) {
                self.servers.entry(server).or_default().push(index);
            }
            for hold in holds.iter().filter(|h| h.kind == HoldKind::Activation) {
                let at_anchor = self.activations.entry(hold.anchor).or_default();
                at_anchor.push((index, hold));
            }
        }
    }

    fn index_processes(&mut self, all: &'a [Process]) {
        let sessions = self.open.iter().map(|(session, _)| session).zip(0..);
        let by_leader: BTreeMap<ProcessId, usize> =
            sessions.clone().map(|(s, at)| (s.leader, at)).collect();
        let by_audit_id: HashMap<u32, usize> =
            (sessions.filter_map(|(s, at)| Some((s.audit_session?, at)))).collect();
        for process in all {
            let led = (self.ancestry(process.id.pid)).find_map(|above| by_leader.get(&above.id));
            match led.or_else(|| by_audit_id.get(&process.audit_session?)) {
                Some(&session) => {
                    self.session_of.insert(process.id.pid, session);
                    self.members.entry(session).or_default().push(process);
                }
                None => self.strays.entry(process.uid).or_default().push(process),
            }
            (self.children.entry(process.parent).or_default()).push(process);
        }
    }

    /// The process, then its parent, and so on up.
    fn ancestry(&self, pid: u32) -> impl Iterator<Item = &'a Process> {
        ancestry_among(&self.processes, pid)
    }

    fn live(&self, id: ProcessId) -> Option<&'a Process> {
        self.processes.get(&id.pid).copied().filter(|p| p.id == id)
    }

    /// `head` and what it hangs from. A user's own shell above it is no reason to keep a role.
    fn servers_of(&self, head: ProcessId) -> Vec<ProcessId> {
        let ancestry = (self.live(head).into_iter()).flat_map(|_| self.ancestry(head.pid));
        let servers = ancestry.filter(|above| above.uid == 0 || above.id == head);
        servers.map(|above| above.id).collect()
    }

    /// Whether this hold may still give the gid.
    fn entitles(&self, hold: &Hold, gid: u32) -> bool {
        let mut losses = self.losses.get(&hold.anchor).into_iter().flatten();
        let loss = losses.find(|loss| loss.hold == hold);
        let is_kept = |role| loss.is_none_or(|l| !l.has_run_out && !l.roles.contains(role));
        (hold.roles.iter()).any(|(role, gids)| gids.contains(&gid) && is_kept(role))
    }

    /// All that could have come from the hold: what is below its anchor or a known victim, the
    /// session's processes, and where nothing ties an orphan to its session, the user's strays.
    fn candidates(&self, loss: &Loss, own: usize, known: &BTreeSet<ProcessId>) -> Vec<&'a Process> {
        let roots = known.iter().chain([&loss.hold.anchor]);
        let mut pending: Vec<&Process> = roots.filter_map(|id| self.live(*id)).collect();
        let mut found = BTreeMap::new();
        while let Some(process) = pending.pop() {
            if found.insert(process.id, process).is_none() {
                pending.extend(self.children.get(&process.id.pid).into_iter().flatten());
            }
        }
        let strays = self.strays.get(&loss.hold.uid);
        let strays = strays.filter(|_| loss.session.audit_session.is_none());
        let others = self.members.get(&own).into_iter().chain(strays).flatten();
        found.extend(others.map(|process| (process.id, *process)));
        found.into_values().collect()
    }

    /// `known` were found before; their children are found even after losing all other ties.
    pub fn victims(&self, loss: &Loss, known: &BTreeSet<ProcessId>) -> BTreeSet<ProcessId> {
        let (session, hold): (&Session, &Hold) = (loss.session, loss.hold);
        let Some(&own) = self.by_key.get(&session.key()) else {
            return BTreeSet::new();
        };
        let related = match session.audit_session {
            Some(_) => own..own + 1,
            None => 0..self.open.len(),
        };
        let activations_at = |process: &Process| {
            let all = self.activations.get(&process.id).into_iter().flatten();
            all.filter_map(|(at, hold)| related.contains(at).then_some(*hold))
        };
        let mut gids = hold.gids();
        gids.retain(|gid| !self.entitles(hold, *gid));
        let anchors_servers = self.servers_of(hold.anchor);
        // What closes the session or reaps its orphans, and what other sessions hang from.
        let is_spared = |process: &Process| {
            let mut served = self.servers.get(&process.id).into_iter().flatten();
            process.id.pid == 1
                || anchors_servers.contains(&process.id)
                || served.any(|other| *other != own)
                || activations_at(process).next().is_some()
        };

        let is_victim = |process: &&Process| {
            let belongs_to = self.session_of.get(&process.id.pid);
            let ancestry = || self.ancestry(process.id.pid);
            if is_spared(process)
                || belongs_to.is_some_and(|other| *other != own)
                || ancestry().any(|above| above.id.pid == self.own_pid)
            {
                return false;
            }
            let carried = || gids.iter().filter(|gid| process.gids.contains(gid));
            let has_dropped = |other: &Hold| {
                other.anchor.start >= hold.anchor.start
                    && !loss.roles.iter().any(|role| other.roles.contains_key(role))
            };
            if !loss.has_run_out
                && carried().next().is_none()
                && ancestry().flat_map(activations_at).any(has_dropped)
            {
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
                let mut holds = self.open[related.clone()].iter().flat_map(|(_, all)| all);
                holds.any(|other| may_be_from(other) && self.entitles(other, *gid))
            };
            let is_switched = hold.kind == HoldKind::Nested
                && belongs_to.is_some()
                && hold.uid != session.uid
                && process.uid == hold.uid;
            is_candidate && may_be_from(hold) && (is_switched || !carried().all(is_entitled))
        };
        let victims = self.candidates(loss, own, known).into_iter();
        victims.filter(is_victim).map(|p| p.id).collect()
    }
}
