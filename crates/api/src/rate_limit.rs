//! How often a user may add to the records, so that nobody can fill the disk or bury a history.

use tarbac_host::{Error, Result, stored};
use tarbac_model::{DAY, Time};

use crate::asker::Asker;

#[derive(Clone, Copy)]
pub struct RateLimit {
    things: &'static str,
    per_day: usize,
}

impl RateLimit {
    pub const VOUCHES: Self = Self {
        things: "vouches",
        per_day: 10,
    };
    pub const DELEGATIONS: Self = Self {
        things: "delegations",
        per_day: 100,
    };
    pub const DISOWNED: Self = Self {
        things: "disavowals",
        per_day: 20,
    };

    pub fn spend(self, asker: &Asker) -> Result<()> {
        if asker.is_root() {
            return Ok(());
        }
        let (Self { things, per_day }, state) = (self, asker.state);
        let name = format!("{things}-{}", asker.who.uid);
        let path = state.paths.run.join("rations").join(name);
        let mut spent: Vec<Time> = stored::read_file(&path)?.unwrap_or_default();
        spent.retain(|time| time.abs_diff(state.now) < DAY.unsigned_abs());
        if spent.len() >= per_day {
            return Err(Error::new(format!(
                "you have given {per_day} {things} within a day, which is the most"
            )));
        }
        spent.push(state.now);
        stored::write_file(&path, &spent, false)
    }
}
