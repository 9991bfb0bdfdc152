//! The origins that an account has logged in from, and how they turn familiar.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Settings;
use crate::{DAY, HOUR, Origin, Time};

const MAX_ORIGINS: usize = 64;
const MAX_NOTICES: usize = 8;
/// Two logins either side of midnight are one visit, not two days.
const MIN_GAP_BETWEEN_DAYS: Time = 12 * HOUR;
/// UTC's midnight falls within the working day in some zones, so a pause this long is a night too.
const NIGHT: Time = 16 * HOUR;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OriginRecord {
    pub first_seen: Time,
    pub last_seen: Time,
    /// Separate days with a clean login.
    pub clean_days: u32,
    pub last_clean_day: Option<Time>,
    pub approved: bool,
}

/// Something about an origin that the user has not been told yet.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct OriginNotice {
    pub origin: Origin,
    pub time: Time,
    pub turned_familiar: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Origins {
    pub known: BTreeMap<Origin, OriginRecord>,
    #[serde(rename = "news")]
    pub notices: Vec<OriginNotice>,
}

impl OriginRecord {
    fn new(time: Time) -> Self {
        Self {
            first_seen: time,
            last_seen: time,
            clean_days: 0,
            last_clean_day: None,
            approved: false,
        }
    }

    fn has_lapsed(&self, now: Time, settings: &Settings) -> bool {
        let lifetime = Time::from(settings.forget_origin_days) * DAY;
        !self.approved && now.saturating_sub(self.last_seen) > lifetime
    }

    pub fn is_familiar(&self, now: Time, settings: &Settings) -> bool {
        self.approved
            || (self.clean_days >= settings.familiar_after_days && !self.has_lapsed(now, settings))
    }

    fn count_clean_login(&mut self, time: Time) {
        let after_a_night = time.saturating_sub(self.last_seen) >= NIGHT;
        self.last_seen = time;
        let is_new_day = self.last_clean_day.is_none_or(|last| {
            (after_a_night || time.div_euclid(DAY) != last.div_euclid(DAY))
                && time.saturating_sub(last) >= MIN_GAP_BETWEEN_DAYS
        });
        if is_new_day {
            self.clean_days = self.clean_days.saturating_add(1);
            self.last_clean_day = Some(time);
        }
        // After the clock is set back, a date in the future would stop the count.
        self.last_clean_day = self.last_clean_day.min(Some(time.saturating_add(DAY)));
    }
}

impl Origins {
    pub fn is_familiar(&self, origin: Origin, now: Time, settings: &Settings) -> bool {
        (self.known.get(&origin)).is_some_and(|record| record.is_familiar(now, settings))
    }

    /// Notes a login. `listed` says that the policy makes its place familiar anyway.
    pub fn visit(
        &mut self,
        time: Time,
        origin: Origin,
        clean: bool,
        listed: bool,
        settings: &Settings,
    ) {
        if origin == Origin::Unknown {
            return;
        }
        let was_familiar = listed || self.is_familiar(origin, time, settings);
        let is_new = (self.known.get(&origin)).is_none_or(|old| old.has_lapsed(time, settings));
        if is_new {
            self.make_room(time, settings);
            self.known.insert(origin, OriginRecord::new(time));
        }
        let is_only_origin = self.known.len() == 1;
        let Some(record) = self.known.get_mut(&origin) else {
            return;
        };
        if clean {
            record.count_clean_login(time);
        }
        let turned_familiar = record.is_familiar(time, settings);
        // The origin that an account grew up with needs no notice anywhere.
        if turned_familiar && is_only_origin {
            self.notices.clear();
        } else if !was_familiar && (is_new || turned_familiar) {
            self.notices.retain(|notice| notice.origin != origin);
            if self.notices.len() >= MAX_NOTICES {
                // Passing visits must not crowd out an origin that has turned familiar.
                let passing = self
                    .notices
                    .iter()
                    .position(|notice| !notice.turned_familiar);
                self.notices.remove(passing.unwrap_or(0));
            }
            self.notices.push(OriginNotice {
                origin,
                time,
                turned_familiar,
            });
        }
    }

    /// A notice of this very origin must wait: whoever it warns of would swallow it.
    pub fn told(&mut self, until: Time, at: Origin) {
        (self.notices).retain(|notice| notice.origin == at || notice.time > until);
    }

    pub fn is_approved(&self, origin: Origin) -> bool {
        (self.known.get(&origin)).is_some_and(|record| record.approved)
    }

    pub fn approve(&mut self, time: Time, origin: Origin) {
        if origin != Origin::Unknown {
            let record = self.known.entry(origin).or_insert(OriginRecord::new(time));
            record.approved = true;
            self.notices.retain(|notice| notice.origin != origin);
        }
    }

    pub fn forget(&mut self, origin: Origin) {
        self.known.remove(&origin);
        self.notices.retain(|notice| notice.origin != origin);
    }

    /// The least established origin goes, so that many new ones cannot displace the owner's.
    fn make_room(&mut self, now: Time, settings: &Settings) {
        if self.known.len() < MAX_ORIGINS {
            return;
        }
        let weakest = self.known.iter().min_by_key(|(_, record)| {
            let familiar = record.is_familiar(now, settings);
            let days = if familiar { record.clean_days } else { 0 };
            (record.approved, days, record.last_seen)
        });
        if let Some((&origin, _)) = weakest {
            self.known.remove(&origin);
        }
    }
}
