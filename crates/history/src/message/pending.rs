//! Failures of PAM modules, held until it is clear that the whole stack failed.

use std::collections::VecDeque;

use super::addresses::fill_in;
use super::entry::{Message, Program};
use super::fields::name;
use super::pam_attempt::Attempt;
use crate::record::{Place, Record, Tool};

/// How long a later module may take to answer: far longer than anyone waits at a prompt.
const PATIENCE_SECONDS: u64 = 3600;
/// Nobody retypes a password this fast, so a success this soon belongs to the same attempt.
const SAME_ATTEMPT_SECONDS: u64 = 1;
/// The longest delay between a module's failure and sshd's line about it.
const FAIL_DELAY_SECONDS: u64 = 10;
const CAPACITY: usize = 256;
const MODULES: usize = 8;

struct Failure {
    program: Program,
    /// Those that have refused this password. One that speaks again does so of another.
    modules: Vec<String>,
    attempt: Attempt,
    record: Record,
}

impl Failure {
    fn is_from(&self, message: &Message) -> bool {
        self.program == message.program && self.record.pid == message.pid
    }

    fn has_heard(&self, module: &str) -> bool {
        self.modules.len() >= MODULES || self.modules.iter().any(|heard| heard == module)
    }
}

#[derive(Default)]
pub(super) struct PendingFailures(VecDeque<Failure>);

impl PendingFailures {
    pub fn oldest(&self) -> Option<i64> {
        self.0.front().map(|failure| failure.record.time)
    }

    #[inline]
    pub fn flush_expired(&mut self, now: i64, records: &mut Vec<Record>) {
        while let Some(oldest) = self.oldest()
            && (now.abs_diff(oldest) > PATIENCE_SECONDS || self.0.len() > CAPACITY)
        {
            records.extend(self.0.pop_front().map(|failure| failure.record));
        }
    }

    /// `said`, as an earlier module told of it: a later one may name less, or name it otherwise.
    pub fn complete(&self, message: &Message, module: &str, said: Attempt) -> Attempt {
        let same = |failure: &&Failure| {
            failure.is_from(message)
                && failure.attempt.may_be(&said)
                && (said.uid.is_none()
                    || (failure.attempt.uid.is_some() && !failure.has_heard(module)))
        };
        let earlier = self.0.iter().rfind(same);
        earlier.map_or(said, |failure| failure.attempt.clone())
    }

    /// Notes a module's failure. Returns whether it is a new attempt, and not a further module's
    /// report of the same one.
    pub fn fail(
        &mut self,
        message: &Message,
        module: &str,
        attempt: &Attempt,
        record: Record,
        records: &mut Vec<Record>,
    ) -> bool {
        if let Some(at) = self.find(message, &record.user) {
            let earlier = &mut self.0[at];
            if !earlier.has_heard(module) {
                earlier.modules.push(module.to_owned());
                if earlier.attempt.uid.is_none() {
                    (earlier.attempt, earlier.record.kind) = (attempt.clone(), record.kind);
                }
                return false;
            }
            self.settle(at, false, records);
        }
        self.0.push_back(Failure {
            program: message.program,
            modules: vec![module.to_owned()],
            attempt: attempt.clone(),
            record,
        });
        true
    }

    /// A module accepted the password. Returns whether that overturns other modules' failure.
    pub fn module_succeeded(
        &mut self,
        message: &Message,
        module: &str,
        user: &str,
        records: &mut Vec<Record>,
    ) -> bool {
        self.find(message, user)
            .is_some_and(|at| self.settle(at, !self.0[at].has_heard(module), records))
    }

    /// The program went ahead, perhaps let in by a module that logs nothing. Returns whether
    /// that overturns a failure. It always does in a process that has `asked_once` for an account.
    pub fn stack_succeeded(
        &mut self,
        message: &Message,
        user: &str,
        asked_once: Option<&str>,
        records: &mut Vec<Record>,
    ) -> bool {
        if let Some(at) = asked_once.and_then(|account| self.of_process(message, account)) {
            return self.settle(at, true, records);
        }
        self.find(message, user).is_some_and(|at| {
            let took = self.0[at].record.time.abs_diff(message.time);
            self.settle(at, took <= SAME_ATTEMPT_SECONDS, records)
        })
    }

    /// The program gave up, so nothing can overturn the failure now.
    pub fn stack_failed(&mut self, message: &Message, user: &str, records: &mut Vec<Record>) {
        if let Some(at) = self.find(message, user).or(self.of_process(message, "")) {
            self.settle(at, false, records);
        }
    }

    /// sshd has given a verdict, and so will have for whatever its modules said just now.
    pub fn leave_to_sshd(&mut self, message: &Message, user: &str, records: &mut Vec<Record>) {
        while let Some(at) = (self.0.iter()).position(|it| it.program == Program::Sshd) {
            let record = &self.0[at].record;
            let is_told = record.pid == message.pid
                || record.user == user
                || record.time.abs_diff(message.time) <= FAIL_DELAY_SECONDS;
            self.settle(at, is_told, records);
        }
    }

    /// Gives the failures of an ssh connection its address.
    pub fn locate(&mut self, pid: u32, place: Place) {
        let is_its = |it: &&mut Failure| it.program == Program::Sshd && it.record.pid == Some(pid);
        for failure in self.0.iter_mut().filter(is_its) {
            fill_in(&mut failure.record, place);
        }
    }

    fn find(&self, message: &Message, user: &str) -> Option<usize> {
        let user = name(user);
        (self.0.iter()).rposition(|failure| failure.is_from(message) && failure.record.user == user)
    }

    /// su leaves its pid out of PAM's lines until it has logged one of its own, so there the
    /// `account` must tell, unless it is empty.
    fn of_process(&self, message: &Message, account: &str) -> Option<usize> {
        message.pid?;
        let su = Program::Elevation(Tool::Su);
        let may_be_its = |it: &Failure| {
            (it.program, message.program, it.record.pid) == (su, su, None)
                && (account.is_empty() || it.attempt.user == account)
        };
        (self.0.iter()).rposition(|failure| failure.is_from(message) || may_be_its(failure))
    }

    fn settle(&mut self, at: usize, is_overturned: bool, records: &mut Vec<Record>) -> bool {
        let failure = self.0.remove(at).filter(|_| !is_overturned);
        records.extend(failure.map(|failure| failure.record));
        is_overturned
    }
}
