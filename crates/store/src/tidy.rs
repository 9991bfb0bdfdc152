//! Keeps an account's stored events within bounds, without changing what they fold to.

use std::collections::BTreeMap;

use tarbac_model::trust::{Fact, Profile};
use tarbac_model::{DAY, Origin, Time};

use crate::{Database, Profiles, Result};

/// Older events than an account's newest this many go into its checkpoint.
pub const MAX_EVENTS: usize = 50_000;
/// This many of an account's newest wrong passwords are all kept.
pub const RECENT_FAILURES: usize = 2_000;
const TIDY_EVERY: u32 = 2_000;

enum Step {
    /// `origin` is `None` for every stranger alike.
    Failure {
        seq: i64,
        time: Time,
        origin: Option<Origin>,
    },
    /// A login that the failures before it can make suspect, or cost the proof that would serve it.
    Login,
}

impl Database {
    pub(crate) fn tidy_if_due(&self, user: &str, untidy: u32, profile: &Profile) -> Result<()> {
        if untidy < TIDY_EVERY {
            return Ok(());
        }
        self.execute("UPDATE accounts SET untidy = 0 WHERE user = ?1", [user])?;
        self.thin_failures(user, profile)?;
        let sql = "SELECT count(*) FROM events WHERE user = ?1";
        let count: Option<u32> = self.row(sql, [user], |row| row.get(0))?;
        let excess = (count.unwrap_or(0) as usize).saturating_sub(MAX_EVENTS);
        self.advance_checkpoint(user, excess, profile)
    }

    /// Of older wrong passwords, keeps before each right one only enough to judge it the same.
    fn thin_failures(&self, user: &str, profile: &Profile) -> Result<()> {
        let (mut account, mut steps) = (self.checkpoint(user)?, Vec::new());
        self.each_event(user, |row| {
            let (seq, time) = (row.seq, row.stored.event.time);
            match &row.stored.event.fact {
                Fact::Failure { place } => {
                    let origin = place.origin();
                    let counts_apart = account.is_familiar(*place, time, &row.profile(profile))
                        || account.has_proved_from(origin);
                    steps.push(Step::Failure {
                        seq,
                        time,
                        origin: counts_apart.then_some(origin),
                    });
                }
                Fact::Login(login) | Fact::Held(login)
                    if login.method.is_guessable()
                        || account.has_proved_from(login.place.origin()) =>
                {
                    steps.push(Step::Login);
                }
                Fact::TurnedAway { .. } => steps.push(Step::Login),
                _ => {}
            }
            row.apply_to(&mut account, profile);
        })?;
        let enough = profile.settings.guessing_failures.saturating_mul(2);
        let mut kept: BTreeMap<Option<Origin>, u32> = BTreeMap::new();
        let (mut newer, mut from, mut until) = (0, Time::MAX, Time::MIN);
        for step in steps.into_iter().rev() {
            let Step::Failure { seq, time, origin } = step else {
                kept.clear();
                continue;
            };
            let count = kept.entry(origin).or_default();
            *count += 1;
            newer += 1;
            if *count > enough && newer > RECENT_FAILURES {
                self.execute("DELETE FROM events WHERE seq = ?1", [seq])?;
                (from, until) = (from.min(time), until.max(time));
            }
        }
        if from <= until {
            self.execute(
                "UPDATE accounts SET thinned_from = min(?2, coalesce(thinned_from, ?2)),
                 thinned_until = max(?3, coalesce(thinned_until, ?3)) WHERE user = ?1",
                (user, from, until),
            )?;
        }
        Ok(())
    }

    /// Folds the events from before `keep_history_days` into their accounts' checkpoints, and erases
    /// the records that were set aside before then.
    pub fn prune(&self, now: Time, profiles: &Profiles) -> Result<()> {
        // The default must not stand in for a longer period that the policy had set.
        if !profiles.has_policy() {
            return Ok(());
        }
        self.fill_in_profiles(profiles)?;
        let horizon = now.saturating_sub(Time::from(profiles.settings().keep_history_days) * DAY);
        for former in self.former_records(None)? {
            if former.ended.time < horizon {
                self.erase(&former)?;
            }
        }
        let sql = "SELECT user FROM accounts WHERE EXISTS
                   (SELECT 1 FROM events WHERE events.user = accounts.user AND turn < ?1)";
        for user in self.column::<String>(sql, [horizon])? {
            let sql = "SELECT count(*) FROM events WHERE user = ?1 AND turn < ?2";
            let old: Option<u32> = self.row(sql, (&user, horizon), |row| row.get(0))?;
            let policy = profiles.of(&user)?;
            self.advance_checkpoint(&user, old.unwrap_or(0) as usize, &policy.profile(&user))?;
        }
        Ok(())
    }

    fn advance_checkpoint(&self, user: &str, events: usize, profile: &Profile) -> Result<()> {
        if events == 0 {
            return Ok(());
        }
        let mut checkpoint = self.checkpoint(user)?;
        let (mut reaches, mut folded) = (self.checkpoint_time(user)?, Vec::new());
        self.each_event(user, |row| {
            if folded.len() < events {
                row.apply_to(&mut checkpoint, profile);
                reaches = reaches.max(Some(row.stored.event.time));
                folded.push(row.seq);
            }
        })?;
        for seq in folded {
            self.execute("DELETE FROM events WHERE seq = ?1", [seq])?;
        }
        self.execute(
            "UPDATE accounts SET checkpoint = ?2, checkpoint_time = ?3 WHERE user = ?1",
            (user, serde_json::to_string(&checkpoint)?, reaches),
        )?;
        Ok(())
    }
}
