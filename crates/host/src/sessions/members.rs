//! Which processes are whose, at one moment.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{Session, mark};
use crate::process::{Census, Process, ProcessId, ancestry_among};

pub struct Members<'a> {
    processes: HashMap<u32, &'a Process>,
    by_leader: BTreeMap<ProcessId, &'a Session>,
    by_audit_id: HashMap<u32, &'a Session>,
    /// Root's processes that sessions hang from, such as sshd. They close those sessions.
    servers: BTreeSet<ProcessId>,
}

impl<'a> Members<'a> {
    /// `sessions` are all that are on record.
    pub fn new(sessions: &'a [Session], census: &'a Census) -> Self {
        let by_audit_id = sessions.iter().filter_map(|s| Some((s.audit_session?, s)));
        let mut members = Self {
            processes: census.processes().iter().map(|p| (p.id.pid, p)).collect(),
            by_leader: sessions.iter().map(|s| (s.leader, s)).collect(),
            by_audit_id: by_audit_id.collect(),
            servers: BTreeSet::new(),
        };
        let leaders = census.processes().iter();
        let leaders = leaders.filter(|process| members.by_leader.contains_key(&process.id));
        let above = leaders.flat_map(|leader| ancestry_among(&members.processes, leader.id.pid));
        members.servers = above.filter(|p| p.uid == 0).map(|p| p.id).collect();
        members
    }

    fn session_of(&self, process: &'a Process) -> Option<&'a Session> {
        let led = ancestry_among(&self.processes, process.id.pid)
            .find_map(|above| self.by_leader.get(&above.id));
        (led.or_else(|| self.by_audit_id.get(&process.audit_session?))).copied()
    }

    /// With all that has detached, and without its server.
    pub fn of(&self, session: &Session) -> Vec<&'a Process> {
        self.sorted(|process| self.session_of(process).map(Session::id) == Some(session.id()))
    }

    /// This user's processes that belong to no session on record.
    pub fn strays(&self, uid: u32) -> Vec<&'a Process> {
        self.sorted(|process| process.uid == uid && self.session_of(process).is_none())
    }

    /// The strays that stem from a suspect login.
    pub fn marked_strays(&self, uid: u32) -> Vec<&'a Process> {
        let mut strays = self.strays(uid);
        strays.retain(|process| mark::is_on(process.id.pid));
        strays
    }

    fn sorted(&self, is_wanted: impl Fn(&'a Process) -> bool) -> Vec<&'a Process> {
        let all = self.processes.values().copied();
        let all = all.filter(|p| p.id.pid != 1 && !self.servers.contains(&p.id));
        let mut wanted = Vec::from_iter(all.filter(|process| is_wanted(process)));
        wanted.sort_by_key(|process| (process.id.start, process.id.pid));
        wanted
    }
}
