//! What is remembered from one message to the next.

use super::addresses::Addresses;
use super::entry::Message;
use super::pending::PendingFailures;
use crate::recent::Recent;
use crate::record::{Key, Kind, Method, Record};

/// The message may tell of a login, but is in no known form.
pub(crate) struct Unrecognised;

pub(super) type Understood = Result<(), Unrecognised>;

/// Turns one source's messages into records, remembering enough to count each attempt once.
#[derive(Default)]
pub(crate) struct Interpreter {
    /// Records for the caller to take. Some come late: see [`Self::undecided_since`].
    pub records: Vec<Record>,
    pub(super) pending: PendingFailures,
    pub(super) addresses: Addresses,
    pub(super) connections: Recent<Option<u32>, Connection>,
    /// sshd logs its own results in this source, so PAM's lines add nothing to them.
    pub(super) sshd_logs_results: bool,
    /// The `login` processes whose last prompt got no answer.
    pub(super) unanswered_logins: Recent<Option<u32>, i64>,
    pub(super) prompts: Recent<String, Prompts>,
    /// When a user last gave sudo, or su for a target, a wrong password.
    pub(super) wrong_elevations: Recent<(String, Option<String>), i64>,
}

/// What earlier lines of the same connection said.
#[derive(Default)]
pub(super) struct Connection {
    pub time: i64,
    /// A method that has passed, when more are needed.
    pub passed: Option<Method>,
    /// The last key that has passed, as for the module.
    pub key: Option<Box<Key>>,
    /// sshd repeats some keyboard-interactive failures, not all, in a "Failed" line.
    pub pam_refused: bool,
}

/// What PAM has said of a user's sudo prompts, which sudo's own total will include.
#[derive(Default)]
pub(super) struct Prompts {
    pub time: i64,
    pub counted: u32,
    pub cancelled: bool,
}

impl Interpreter {
    /// Ends the wait for lines that could have overturned a failure, or given its address.
    pub fn finish(&mut self) {
        self.flush_expired(i64::MAX);
    }

    /// The time of the oldest failure that waits for such a line.
    #[inline]
    pub fn undecided_since(&self) -> Option<i64> {
        match (self.pending.oldest(), self.addresses.oldest()) {
            (Some(one), Some(other)) => Some(one.min(other)),
            (one, other) => one.or(other),
        }
    }

    #[inline]
    pub(super) fn flush_expired(&mut self, now: i64) {
        self.pending.flush_expired(now, &mut self.records);
        self.addresses.flush_expired(now, &mut self.records);
    }

    pub(super) fn emit(&mut self, message: &Message, user: &str, kind: Kind) {
        self.records.push(message.record(user, kind));
    }

    pub(super) fn emit_each_repeat(&mut self, message: &Message, user: &str, kind: Kind) {
        let record = message.record(user, kind);
        (self.records).extend(std::iter::repeat_n(record, message.repeats as usize));
    }
}
