//! Tells a log that is newest first from one whose clock has stepped back.

use crate::report::SourceReport;

pub(super) const NEWEST_FIRST: &str = "its lines are newest first, so attempts may be counted \
    twice or missed: pipe it through tac, or run journalctl without --reverse";

#[derive(Default)]
pub(super) struct Order {
    last: Option<i64>,
    /// Steps forward, less steps back.
    balance: i64,
}

impl Order {
    #[inline]
    pub fn note(&mut self, time: i64) {
        self.balance += (time - self.last.replace(time).unwrap_or(time)).signum();
    }

    pub fn finish(&self, report: &mut SourceReport) {
        if self.balance < 0 {
            report.warn(NEWEST_FIRST);
        }
    }
}
