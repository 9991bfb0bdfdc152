//! How an account's logins spread over each day, which tells a program from a person.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_model::{DAY, HOUR, Origin, Time};

/// Hours with a login that leave no time to sleep.
const SLEEPLESS_HOURS: u32 = 20;
/// More networks in a day than home, a train, the office and a café.
const MANY_ORIGINS: usize = 5;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Days(BTreeMap<Time, Day>);

#[derive(Clone, Debug, Default, PartialEq)]
struct Day {
    /// A bit for each.
    hours: u32,
    origins: BTreeSet<Origin>,
}

impl Days {
    pub fn add(&mut self, time: Time, origin: Origin) {
        let day = self.0.entry(time.div_euclid(DAY)).or_default();
        day.hours |= 1 << (time.rem_euclid(DAY) / HOUR);
        if day.origins.len() < MANY_ORIGINS {
            day.origins.insert(origin);
        }
    }

    pub fn never_sleeps(&self) -> bool {
        self.mostly(|day| day.hours.count_ones() >= SLEEPLESS_HOURS)
    }

    pub fn roams(&self) -> bool {
        self.mostly(|day| day.origins.len() >= MANY_ORIGINS)
    }

    /// One odd day may be a journey, or a thief's.
    fn mostly(&self, holds: impl Fn(&Day) -> bool) -> bool {
        2 * self.0.values().filter(|day| holds(day)).count() > self.0.len()
    }
}
