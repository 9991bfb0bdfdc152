//! A bounded list of recent failures, each with a key: where it came from, or whom it was for.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::Settings;
use super::is_default;
use super::settings::TYPO_WINDOW;
use crate::Time;

/// Room beyond the threshold, so that forgiving typos cannot empty a full tally.
const SPARE: usize = 54;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Tally<Key> {
    /// Oldest first.
    recent: VecDeque<(Time, Key)>,
    /// How many were pushed out of `recent`. Only ever shown, never compared with a threshold.
    overflow: u32,
    /// How many of those came in a row before the oldest in `recent`, with its key.
    #[serde(default, skip_serializing_if = "is_default")]
    alike: u32,
}

impl<Key> Default for Tally<Key> {
    fn default() -> Self {
        Self {
            recent: VecDeque::new(),
            overflow: 0,
            alike: 0,
        }
    }
}

impl<Key: PartialEq> Tally<Key> {
    pub fn add(&mut self, time: Time, key: Key, settings: &Settings) {
        let horizon = settings.guessing_horizon(time);
        while self.recent.front().is_some_and(|(at, _)| *at <= horizon) {
            self.recent.pop_front();
            (self.overflow, self.alike) = (0, 0);
        }
        let later = self.recent.iter().rev().take_while(|(at, _)| *at > time);
        (self.recent).insert(self.recent.len() - later.count(), (time, key));
        let threshold = (settings.guessing_failures)
            .max(settings.misuse_failures)
            .max(settings.slow_misuse_failures);
        if self.recent.len() > SPARE.saturating_add(threshold as usize) {
            let pushed_out = self.recent.pop_front().map(|(_, key)| key);
            let is_alike = pushed_out.as_ref() == self.recent.front().map(|(_, key)| key);
            self.overflow = self.overflow.saturating_add(1);
            self.alike = if is_alike {
                self.alike.saturating_add(1)
            } else {
                0
            };
        }
    }

    pub fn count(&self, after: Time, pick: impl Fn(&Key) -> bool) -> u32 {
        let recent = self.recent.iter().rev().take_while(|(at, _)| *at > after);
        u32::try_from(recent.filter(|(_, key)| pick(key)).count()).unwrap_or(u32::MAX)
    }

    /// All failures, with those that were pushed out.
    pub fn total(&self, after: Time) -> u32 {
        self.continued(self.count(after, |_| true), self.overflow)
    }

    pub fn total_of(&self, after: Time, key: &Key) -> u32 {
        self.continued(self.count(after, |other| other == key), self.alike)
    }

    /// What was pushed out belongs to a count only if that takes in all of a full list.
    fn continued(&self, count: u32, pushed_out: u32) -> u32 {
        if count as usize == self.recent.len() && count as usize > SPARE {
            count.saturating_add(pushed_out)
        } else {
            count
        }
    }

    /// When the `n`th most recent failure was.
    pub fn time_of(&self, n: u32) -> Option<Time> {
        let mut newest_first = self.recent.iter().rev();
        Some(newest_first.nth((n as usize).checked_sub(1)?)?.0)
    }

    /// The right password has followed: a short run of failures just before it were typos.
    pub fn forgive_typos(&mut self, now: Time, key: &Key, settings: &Settings) {
        let since = now.saturating_sub(TYPO_WINDOW);
        if (1..=settings.typos).contains(&self.count(since, |other| other == key)) {
            (self.recent).retain(|(at, other)| *at <= since || other != key);
        }
    }

    pub fn remove(&mut self, pick: impl Fn(&Key) -> bool) {
        self.recent.retain(|(_, key)| !pick(key));
    }

    pub fn since(&self, after: Time) -> impl Iterator<Item = &(Time, Key)> {
        self.recent.iter().filter(move |(at, _)| *at > after)
    }

    pub fn is_empty(&self) -> bool {
        self.recent.is_empty()
    }
}
