//! How many wrong codes an account can be sent.
//!
//! Each period of time gives one try, which can be saved up for a while. A try is taken before the
//! code is looked at and given back if it was right, so neither racing nor dying gains any.

use tarbac_host::Result;
use tarbac_model::{DAY, Time};

use crate::markers::Markers;

const SAVED_UP: Time = 10;

/// Kept apart, so that a thief's tries cost nothing at a familiar origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Allowance {
    InDoubt,
    Familiar,
}

/// Spent unless it is given back.
pub struct Try(String);

impl Allowance {
    fn period(self) -> Time {
        match self {
            Self::InDoubt => 2 * DAY,
            Self::Familiar => 4 * DAY,
        }
    }

    fn prefix(self) -> &'static str {
        match self {
            Self::InDoubt => "try-doubt-",
            Self::Familiar => "try-familiar-",
        }
    }

    pub fn take(self, markers: &Markers, now: Time) -> Result<Option<Try>> {
        let newest = now.div_euclid(self.period());
        let oldest = newest - SAVED_UP + 1;
        // With a margin for a process that read the clock a moment ago.
        markers.remove_before(self.prefix(), oldest - 1);
        for number in oldest..=newest {
            let name = format!("{}{number}", self.prefix());
            if markers.create(&name)? {
                return Ok(Some(Try(name)));
            }
        }
        Ok(None)
    }

    /// Seconds until there is another.
    pub fn wait(self, now: Time) -> Time {
        self.period() - now.rem_euclid(self.period())
    }
}

impl Try {
    pub fn give_back(self, markers: &Markers) {
        markers.remove(&self.0);
    }
}

#[cfg(test)]
mod tests {
    use tarbac_host::Paths;
    use tarbac_model::HOUR;

    use super::*;
    use crate::secret::STEPS;

    #[test]
    fn a_year_of_every_try_hits_a_code_less_than_once_in_a_thousand() {
        let root = tempfile::tempdir().unwrap();
        let markers = Markers::of(&Paths::under(root.path()), "alice");
        let mut tries = 0;
        for now in (0..=366 * DAY).step_by(23 * HOUR as usize) {
            for allowance in [Allowance::InDoubt, Allowance::Familiar] {
                while allowance.take(&markers, now).unwrap().is_some() {
                    tries += 1;
                }
            }
        }
        assert_eq!(tries, 293);
        assert!(tries * STEPS.len() < 1000, "in a million");
        assert!(std::fs::read_dir(markers.on_disk()).unwrap().count() <= 22);
    }

    #[test]
    fn racers_share_the_same_ten_tries() {
        let root = tempfile::tempdir().unwrap();
        let markers = Markers::of(&Paths::under(root.path()), "alice");
        let take = || Allowance::InDoubt.take(&markers, 0).unwrap().is_some();
        let taken = std::thread::scope(|scope| {
            let racers = Vec::from_iter((0..40).map(|_| scope.spawn(take)));
            racers
                .into_iter()
                .filter_map(|racer| racer.join().unwrap().then_some(()))
                .count()
        });
        assert_eq!(taken, 10);
        assert!(Allowance::Familiar.take(&markers, 0).unwrap().is_some());
    }
}
