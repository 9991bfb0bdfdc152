//! Telling a guessed password from the owner's.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::settings::TYPO_WINDOW;
use super::tally::Tally;
use super::{Cause, FailureReport, Login, Settings, is_default};
use crate::{Origin, Place, Time};

/// A policy can list a wide network as familiar; this bounds what strangers inside it can store.
const MAX_WATCHED_ORIGINS: usize = 64;

/// Whether what happened at other origins counts against a login from this one. The console is the
/// owner's last way in, and no remote guesser is at it.
pub(super) fn is_exposed(origin: Origin, familiar: bool) -> bool {
    !familiar && origin != Origin::Local
}

/// The password is suspect: from these origins, and from every unfamiliar remote one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Suspicion {
    pub since: Time,
    pub cause: Cause,
    pub origins: BTreeSet<Origin>,
}

/// A suspicion that rests only on an origin's failures against other accounts, which colleagues
/// behind that origin may yet show to be typos.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Provisional {
    pub place: Place,
    /// The latest login that met those failures.
    pub login: Time,
    oldest_failure: Time,
}

/// A right password that came after guessing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Hit {
    pub time: Time,
    pub origin: Origin,
    /// A session opened. If none did, it may be the first step of one that opens a moment later.
    pub admitted: bool,
}

/// The wrong passwords tried against one account since its password was last changed or cleared.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Guesses {
    /// Kept apart, so that a flood from strangers cannot push these out.
    familiar: BTreeMap<Origin, Tally<()>>,
    strangers: Tally<Origin>,
    pub cleared: Option<Time>,
    pub suspicion: Option<Suspicion>,
    provisional: Option<Provisional>,
    /// Every login that the suspicion rests on. Empty if they are not all known, and then no proof
    /// withdraws it.
    #[serde(skip_serializing_if = "is_default")]
    hits: Vec<Hit>,
    /// The keys that the account had when the suspicion began are on record.
    #[serde(skip_serializing_if = "is_default")]
    pub knows_keys: bool,
}

impl Guesses {
    pub fn failed(&mut self, time: Time, origin: Origin, familiar: bool, settings: &Settings) {
        if familiar {
            let horizon = settings.guessing_horizon(time);
            (self.familiar).retain(|_, tally| tally.time_of(1) > Some(horizon));
        }
        let has_room = self.familiar.len() < MAX_WATCHED_ORIGINS;
        if familiar && (has_room || self.familiar.contains_key(&origin)) {
            (self.familiar.entry(origin).or_default()).add(time, (), settings);
        } else {
            self.strangers.add(time, origin, settings);
        }
    }

    pub fn forgive_typos(&mut self, time: Time, origin: Origin, settings: &Settings) {
        self.strangers.forgive_typos(time, &origin, settings);
        if let Some(tally) = self.familiar.get_mut(&origin) {
            tally.forgive_typos(time, &(), settings);
            if tally.is_empty() {
                self.familiar.remove(&origin);
            }
        }
    }

    pub fn is_provisional(&self) -> bool {
        self.provisional.is_some()
    }

    pub fn has_failures_from(&self, origin: Origin) -> bool {
        self.familiar.contains_key(&origin)
            || self.strangers.count(Time::MIN, |from| *from == origin) > 0
    }

    pub fn by_strangers(&self, now: Time, settings: &Settings) -> u32 {
        (self.strangers).total(settings.guessing_horizon(now))
    }

    /// The failures that still count: from familiar origins, and from strangers.
    pub fn recent(&self, now: Time, settings: &Settings) -> [Vec<(Time, Origin)>; 2] {
        let horizon = settings.guessing_horizon(now);
        let familiar = (self.familiar.iter())
            .flat_map(|(origin, tally)| tally.since(horizon).map(|(at, ())| (*at, *origin)));
        [
            familiar.collect(),
            self.strangers.since(horizon).copied().collect(),
        ]
    }

    /// Whether a right password from this origin, now, comes after guessing.
    pub fn guessing(
        &self,
        now: Time,
        origin: Origin,
        familiar: bool,
        source: Option<FailureReport>,
        settings: &Settings,
    ) -> Option<Cause> {
        let horizon = settings.guessing_horizon(now);
        let watched = self.familiar.get(&origin);
        let failures = (watched.map_or(0, |tally| tally.total(horizon)))
            .saturating_add(self.strangers.total_of(horizon, &origin));
        if failures >= settings.guessing_failures {
            return Some(Cause::FromOrigin { failures, origin });
        }
        if familiar {
            return None;
        }
        // Guesses at the old password say nothing about the new one.
        if let Some(FailureReport { failures, since }) = source
            && Some(since) > self.cleared
        {
            return Some(Cause::FromOrigin { failures, origin });
        }
        let failures = self.by_strangers(now, settings);
        (is_exposed(origin, familiar) && failures >= settings.guessing_failures)
            .then_some(Cause::FromStrangers { failures })
    }

    pub fn is_suspect_from(&self, origin: Origin, familiar: bool) -> bool {
        let covers = |suspicion: &Suspicion| {
            is_exposed(origin, familiar) || suspicion.origins.contains(&origin)
        };
        self.suspicion.as_ref().is_some_and(covers)
    }

    pub fn suspect(
        &mut self,
        time: Time,
        login: &Login,
        familiar: bool,
        cause: Cause,
        settings: &Settings,
    ) {
        let origin = login.place.origin();
        let own_failures_suffice =
            (self.guessing(time, origin, familiar, None, settings)).is_some();
        let earlier = (self.provisional).filter(|earlier| earlier.place.origin() == origin);
        let has_other_grounds =
            own_failures_suffice || (self.suspicion.is_some() && earlier.is_none());
        let report = login.source.filter(|_| !has_other_grounds);
        self.provisional = report.map(|FailureReport { since, .. }| Provisional {
            place: login.place,
            login: time,
            oldest_failure: earlier.map_or(since, |earlier| earlier.oldest_failure.min(since)),
        });
        if !own_failures_suffice {
            self.forgive_typos(time, origin, settings);
        }
        let suspicion = self.suspicion.get_or_insert_with(|| Suspicion {
            since: time,
            cause,
            origins: BTreeSet::new(),
        });
        if !is_exposed(origin, familiar) || suspicion.origins.len() < MAX_WATCHED_ORIGINS {
            suspicion.origins.insert(origin);
        }
    }

    /// Lifts a provisional suspicion whose failures were forgiven, and did not merely grow old.
    pub fn withdraw(
        &mut self,
        origin: Origin,
        forgiven: Time,
        settings: &Settings,
    ) -> Option<Provisional> {
        let withdrawn = self.provisional.take_if(|provisional| {
            provisional.place.origin() == origin
                && provisional.login <= forgiven
                && provisional.oldest_failure > settings.guessing_horizon(forgiven)
        })?;
        self.lift();
        Some(withdrawn)
    }

    /// Call it before [`Guesses::suspect`]. Only an account that can prove keeps count.
    pub fn count_hit(&mut self, hit: Hit, can_prove: bool) {
        let has_all = self.suspicion.is_none() || !self.hits.is_empty();
        if can_prove && has_all && self.hits.len() < MAX_WATCHED_ORIGINS {
            self.hits.push(hit);
        } else {
            self.hits.clear();
        }
    }

    /// The login from `origin` at `opened` has turned out to be the owner's.
    pub fn withdraw_hit(&mut self, origin: Origin, opened: Time) {
        let count = self.hits.len();
        let is_own = |hit: &Hit| hit.admitted && (hit.origin, hit.time) == (origin, opened);
        if let Some(at) = self.hits.iter().position(is_own) {
            self.hits.remove(at);
        }
        let just_before = opened.saturating_sub(TYPO_WINDOW)..=opened;
        (self.hits)
            .retain(|hit| hit.admitted || hit.origin != origin || !just_before.contains(&hit.time));
        let was_counted = self.hits.len() < count;
        if was_counted && self.hits.is_empty() {
            self.lift();
        }
        if was_counted
            && self.hits.iter().all(|hit| hit.origin != origin)
            && let Some(suspicion) = &mut self.suspicion
        {
            suspicion.origins.remove(&origin);
        }
        // Or the same failures would make the owner's next login from there suspect again.
        if !self.is_suspect_from(origin, true) {
            self.familiar.remove(&origin);
        }
    }

    fn lift(&mut self) {
        (self.suspicion, self.provisional, self.knows_keys) = (None, None, false);
        self.hits.clear();
    }

    pub fn clear(&mut self, time: Time) {
        *self = Self {
            cleared: Some(time),
            ..Self::default()
        };
    }
}
