//! How often an account may ask, so that a thief cannot wear an approver down.

use super::{RequestRecord, Withdrawal};
use crate::trust::Account;
use crate::{DAY, HOUR, Time};

/// So many in each period.
const LIMITS: [(usize, Time); 2] = [(5, HOUR), (10, DAY)];

impl RequestRecord {
    /// One that turned out to be the owner's has worn nobody down.
    pub(super) fn is_counted(&self) -> bool {
        self.approved().is_none() && self.withdrawn != Some(Withdrawal::Proved)
    }
}

impl Account {
    /// When this host's requests that count were made.
    pub(in crate::trust) fn counted_requests(&self, in_doubt: bool) -> impl Iterator<Item = Time> {
        (self.requests().iter())
            .filter(move |it| it.is_counted() && it.request.doubt.is_some() == in_doubt)
            .map(|it| it.request.made)
    }

    /// When it may next ask, which is `now` if it may. Sessions in doubt have an allowance of their
    /// own, for the whole fleet, so that a thief cannot spend that of the owner's familiar ones.
    pub fn next_request(&self, in_doubt: bool, now: Time) -> Time {
        let elsewhere = self.requests_on_peers().filter(|_| in_doubt);
        let mut times = Vec::from_iter(self.counted_requests(in_doubt).chain(elsewhere));
        times.retain(|time| *time <= now.saturating_add(HOUR));
        times.sort_unstable();
        let frees_up = |(count, period): &(usize, Time)| {
            Some(times.iter().nth_back(count - 1)?.saturating_add(*period))
        };
        LIMITS.iter().filter_map(frees_up).fold(now, Time::max)
    }
}
