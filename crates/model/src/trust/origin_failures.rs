//! One origin's wrong passwords against any accounts: how spraying is noticed.

use serde::{Deserialize, Serialize};

use super::Settings;
use super::tally::Tally;
use crate::Time;
use crate::text::fingerprint;

/// Names are kept only as hashes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct OriginFailures {
    failures: Tally<u32>,
    /// The threshold was reached, and typos have not explained it yet.
    alarmed: bool,
    #[serde(rename = "settled")]
    forgiven: Option<Time>,
}

/// An origin has failed often enough to be guessing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FailureReport {
    pub failures: u32,
    /// The oldest of the failures that it takes to reach the threshold.
    pub since: Time,
}

impl OriginFailures {
    /// Stands for a user in this tally; `None` is any name that is no account.
    pub fn user_hash(user: Option<&str>) -> u32 {
        user.map_or(0, |name| fingerprint(name.as_bytes()) as u32 | 1)
    }

    pub fn failed(&mut self, time: Time, user: u32, settings: &Settings) {
        self.failures.add(time, user, settings);
        self.alarmed = self.alarmed || self.report(time, settings).is_some();
    }

    pub fn gave_right_password(&mut self, time: Time, user: u32, settings: &Settings) {
        self.failures.forgive_typos(time, &user, settings);
        let unexplained = (self.failures).count(settings.guessing_horizon(time), |_| true);
        if self.alarmed && unexplained <= settings.typos && unexplained < settings.guessing_failures
        {
            self.alarmed = false;
            self.forgiven = Some(time);
        }
    }

    /// Whether a right password from this user can forgive anything here.
    pub fn has_failures_of(&self, user: u32) -> bool {
        self.failures.count(Time::MIN, |other| *other == user) > 0
    }

    /// The last failure, or the end of the last alarm. A guessing window after it, the whole
    /// record can go.
    pub fn last_failure(&self) -> Option<Time> {
        self.failures.time_of(1).max(self.forgiven)
    }

    pub fn report(&self, now: Time, settings: &Settings) -> Option<FailureReport> {
        let horizon = settings.guessing_horizon(now);
        let since = self.failures.time_of(settings.guessing_failures)?;
        (since > horizon).then(|| FailureReport {
            failures: self.failures.total(horizon),
            since,
        })
    }

    /// When right passwords last showed that an alarm was only typos.
    pub fn forgiven(&self) -> Option<Time> {
        self.forgiven
    }
}
