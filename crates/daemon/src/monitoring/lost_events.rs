//! Events that the module could not write. Its tally tells of them, or else only its log lines do.

use std::sync::atomic::{AtomicU64, Ordering};

use tarbac_host::spool::lost;
use tarbac_host::{Paths, State};

use super::alert::{self, Alert};
use super::throttle::{HOURLY, Throttle};
use super::{command, wakeup};

static LOGGED: AtomicU64 = AtomicU64::new(0);

/// For each line of root's in the journal that tells of one.
pub fn count_logged() {
    LOGGED.fetch_add(1, Ordering::Relaxed);
    wakeup::notify();
}

pub struct Watch {
    /// The tally outlasts the daemon, and the counter starts with it.
    tally_at_start: u64,
    announced: u64,
    throttle: Throttle,
}

impl Watch {
    pub fn new(paths: &Paths) -> Self {
        Self {
            tally_at_start: lost::total(paths).count,
            announced: 0,
            throttle: Throttle::new(),
        }
    }

    /// Raises an alert if there are new ones. Returns how many there have been.
    pub fn check(&mut self, state: &State) -> u64 {
        let tallied = (lost::total(&state.paths).count).saturating_sub(self.tally_at_start);
        // Most are told both ways.
        let count = tallied.max(LOGGED.load(Ordering::Relaxed));
        if count > self.announced && (self.throttle.admit("", "", state.now, HOURLY)).is_some() {
            let details = alert::events_lost(count - self.announced);
            (Alert::new(state.policy.host(), state.now, "root", details).into_iter())
                .for_each(command::queue);
            self.announced = count;
        }
        count
    }
}
