//! Failures of one PAM module, held until it is clear that the whole stack failed.

use std::collections::VecDeque;

use super::entry::{Message, Program};
use crate::record::Record;

/// How long a later module, such as pam_sss, may take to answer.
const PATIENCE_SECONDS: u64 = 10;
/// Nobody retypes a password this fast, so a success this soon belongs to the same attempt.
const SAME_ATTEMPT_SECONDS: u64 = 1;
const CAPACITY: usize = 256;

struct Failure {
    program: Program,
    module: String,
    record: Record,
}

#[derive(Default)]
pub(super) struct PendingFailures(VecDeque<Failure>);

impl PendingFailures {
    #[inline]
    pub fn flush_expired(&mut self, now: i64, records: &mut Vec<Record>) {
        while let Some(oldest) = self.0.front()
            && (now.abs_diff(oldest.record.time) > PATIENCE_SECONDS || self.0.len() > CAPACITY)
        {
            records.extend(self.0.pop_front().map(|failure| failure.record));
        }
    }

    /// Notes a module's failure. Returns whether it is a new attempt, and not a second module's
    /// report of the same one.
    pub fn fail(
        &mut self,
        message: &Message,
        module: &str,
        record: Record,
        records: &mut Vec<Record>,
    ) -> bool {
        if let Some(earlier) = self.take(message, &record.user, PATIENCE_SECONDS) {
            records.push(earlier.record);
            if earlier.module != module {
                return false;
            }
        }
        self.0.push_back(Failure {
            program: message.program,
            module: module.to_owned(),
            record,
        });
        true
    }

    /// A module accepted the password. Returns whether that overturns another module's failure.
    pub fn module_succeeded(
        &mut self,
        message: &Message,
        module: &str,
        user: &str,
        records: &mut Vec<Record>,
    ) -> bool {
        match self.take(message, user, PATIENCE_SECONDS) {
            Some(earlier) if earlier.module == module => {
                records.push(earlier.record);
                false
            }
            earlier => earlier.is_some(),
        }
    }

    /// The program went ahead, perhaps let in by a module that logs nothing. Returns whether
    /// that overturns a failure.
    pub fn stack_succeeded(&mut self, message: &Message, user: &str) -> bool {
        self.take(message, user, SAME_ATTEMPT_SECONDS).is_some()
    }

    /// The program gave up, so nothing can overturn the failure now.
    pub fn stack_failed(&mut self, message: &Message, user: &str, records: &mut Vec<Record>) {
        records.extend(
            self.take(message, user, PATIENCE_SECONDS)
                .map(|failure| failure.record),
        );
    }

    pub fn forget(&mut self, program: Program) {
        self.0.retain(|failure| failure.program != program);
    }

    fn take(&mut self, message: &Message, user: &str, within: u64) -> Option<Failure> {
        let position = self.0.iter().rposition(|failure| {
            failure.program == message.program
                && failure.record.pid == message.pid
                && failure.record.user == user
                && failure.record.time.abs_diff(message.time) <= within
        })?;
        self.0.remove(position)
    }
}
