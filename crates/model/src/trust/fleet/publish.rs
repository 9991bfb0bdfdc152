//! This host's report on an account.

use super::report::{MAX_EVIDENCE, MAX_LISTED, MAX_REASON_BYTES, as_evidence, is_shared};
use super::{Report, Suspension};
use crate::text::{clipped, printable};
use crate::trust::{Account, Evidence, Profile, Settings};
use crate::{Opinion, Origin, Time};

impl Account {
    /// What this host saw and what its admin said: no initial trust, vouch or peer's report.
    pub fn report(&self, host: &str, user: &str, now: Time, profile: &Profile) -> Report {
        let settings = profile.settings;
        let learned = self.evidence(now, profile);
        let set = as_evidence(self.baseline().unwrap_or(Opinion::UNKNOWN), settings);
        let mut familiar: Vec<(Origin, Time)> = (self.origins().iter())
            .filter(|(origin, record)| is_shared(**origin) && record.is_familiar(now, settings))
            .map(|(origin, record)| (*origin, record.last_seen.min(now)))
            .collect();
        familiar.sort_by_key(|(_, seen)| std::cmp::Reverse(*seen));
        let suspect_origins = self.suspicion().into_iter().flat_map(|s| &s.origins);
        let mut suspect_origins: Vec<Origin> = suspect_origins.copied().collect();
        suspect_origins.retain(|origin| is_shared(*origin));
        // The unfamiliar ones are covered anyway, so they are the ones to leave out.
        suspect_origins.sort_by_key(|origin| !self.is_familiar(origin.place(), now, profile));
        Report {
            version: Report::VERSION,
            host: host.into(),
            user: user.into(),
            time: now,
            evidence: Evidence {
                good: (learned.good + set.good).min(settings.max_evidence),
                bad: (learned.bad + set.bad).min(MAX_EVIDENCE),
            },
            penalised: self.standing.last_penalty().map(|at| at.min(now)),
            familiar: familiar.into_iter().take(MAX_LISTED).collect(),
            guesses: self.shared_guesses(now, settings),
            suspect_since: self.suspicion().map(|suspicion| suspicion.since.min(now)),
            suspect_origins: suspect_origins.into_iter().take(MAX_LISTED).collect(),
            suspension: self.suspension.as_ref().map(|manual| Suspension {
                since: self.overrides.suspended.unwrap_or_default().min(now),
                reason: clipped(&printable(&manual.reason), MAX_REASON_BYTES).into(),
            }),
            proof: self.proof_report(now, profile),
        }
    }

    /// Half the room is for familiar origins, so that a flood from strangers hides nothing.
    fn shared_guesses(&self, now: Time, settings: &Settings) -> Vec<(Time, Origin)> {
        let [mut familiar, strangers] = self.guesses.recent(now, settings);
        familiar.retain(|(_, origin)| is_shared(*origin));
        let newest = |mut guesses: Vec<(Time, Origin)>| {
            guesses.sort_unstable();
            guesses.into_iter().rev().take(MAX_LISTED / 2)
        };
        let guesses = newest(familiar).chain(newest(strangers));
        let named = |origin| Some(origin).filter(|origin| is_shared(*origin));
        let shared =
            |(at, origin): (Time, _)| (at.min(now), named(origin).unwrap_or(Origin::Unknown));
        guesses.map(shared).collect()
    }
}
