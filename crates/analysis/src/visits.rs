//! How often a user comes to this host.

use tarbac_model::{HOUR, Time};

/// Logins closer together than this are one visit.
const SAME_VISIT: Time = 12 * HOUR;
/// Enough that one long holiday is not taken for a habit.
const GAPS_KEPT: usize = 3;

/// The pauses between an account's latest visits.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Visits {
    last: Option<Time>,
    gaps: Vec<Time>,
}

impl Visits {
    /// Takes logins in the order of time.
    pub fn add(&mut self, login: Time) {
        let gap = self.last.map(|last| login.saturating_sub(last));
        if gap.is_some_and(|gap| gap < SAME_VISIT) {
            return;
        }
        self.last = Some(login);
        self.gaps.extend(gap);
        if self.gaps.len() > GAPS_KEPT {
            self.gaps.remove(0);
        }
    }

    /// `None` before the second visit.
    pub fn usual_gap(&self) -> Option<Time> {
        let mut gaps = self.gaps.clone();
        gaps.sort_unstable();
        gaps.get(gaps.len() / 2).copied()
    }
}
