//! What one host says of one user: its latest state, so that hearing it twice changes nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use serde::{Deserialize, Serialize};

use super::{ProofReport, is_host_name};
use crate::text::printable;
use crate::trust::standing::faded;
use crate::trust::{Evidence, Settings, is_default};
use crate::{DAY, MINUTE, Opinion, Origin, TOLERANCE, Time};

pub const MAX_CLOCK_SKEW: Time = 5 * MINUTE;
pub(super) const MAX_LISTED: usize = 32;
const MAX_NAME_BYTES: usize = 256;
pub(super) const MAX_REASON_BYTES: usize = 200;
pub(super) const MAX_EVIDENCE: f64 = 1e6;
/// Less change in evidence than this is not worth a message.
const NOTABLE_EVIDENCE: f64 = 0.25;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub version: u32,
    pub host: String,
    /// As the reporting host spells it.
    pub user: String,
    pub time: Time,
    pub evidence: Evidence,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub penalised: Option<Time>,
    /// Each with the time of its last login.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub familiar: BTreeMap<Origin, Time>,
    /// The newest wrong passwords at login.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub guesses: Vec<(Time, Origin)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub suspect_since: Option<Time>,
    /// Where the password is suspect, besides every unfamiliar origin.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub suspect_origins: BTreeSet<Origin>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub suspension: Option<Suspension>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub proof: ProofReport,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Suspension {
    pub since: Time,
    pub reason: String,
}

/// The console and the loopback address are different places on every host.
pub(super) fn is_shared(origin: Origin) -> bool {
    matches!(origin, Origin::Network(first)
        if first != Ipv4Addr::new(127, 0, 0, 0) && !first.is_unspecified())
}

/// The evidence that would make this opinion.
pub(super) fn as_evidence(opinion: Opinion, settings: &Settings) -> Evidence {
    let weight = settings.prior_weight / opinion.u().max(TOLERANCE);
    Evidence {
        good: opinion.t() * weight,
        bad: opinion.d() * weight,
    }
}

impl Report {
    pub const VERSION: u32 = 1;

    /// Whether an honest host could have made it.
    pub fn is_well_formed(&self) -> bool {
        let is_text = |text: &str, limit| text.len() <= limit && printable(text) == text;
        let reason = self.suspension.as_ref().map_or("", |s| &s.reason);
        let lists = [
            self.familiar.len(),
            self.guesses.len(),
            self.suspect_origins.len(),
        ];
        let mut times = (self.familiar.values().copied())
            .chain(self.guesses.iter().map(|(at, _)| *at))
            .chain(self.penalised)
            .chain(self.suspect_since)
            .chain(self.suspension.as_ref().map(|s| s.since));
        let Evidence { good, bad } = self.evidence;
        is_host_name(&self.host)
            && !self.user.is_empty()
            && is_text(&self.user, MAX_NAME_BYTES)
            && is_text(reason, MAX_REASON_BYTES)
            && lists.iter().all(|length| *length <= MAX_LISTED)
            && [good, bad].iter().all(|x| (0.0..=MAX_EVIDENCE).contains(x))
            && times.all(|at| at <= self.time)
    }

    /// It says nothing, and so takes back what the host said before.
    pub fn is_blank(&self) -> bool {
        self.evidence.good == 0.0
            && self.familiar.is_empty()
            && self.adverse().is_none()
            && is_default(&self.proof)
    }

    /// Whether the origin is familiar there, and has not lapsed by this host's settings.
    pub(super) fn knows(&self, origin: Origin, now: Time, settings: &Settings) -> bool {
        let lapsed = now.saturating_sub(Time::from(settings.forget_origin_days) * DAY);
        self.familiar.get(&origin) >= Some(&lapsed)
    }

    pub fn is_ahead_of(&self, now: Time) -> bool {
        self.time > now.saturating_add(MAX_CLOCK_SKEW)
    }

    /// The evidence, faded as the host's own would have.
    pub fn evidence_at(&self, now: Time, settings: &Settings) -> Evidence {
        let age = now.saturating_sub(self.time);
        let good = self.evidence.good.min(settings.max_evidence);
        Evidence {
            good: faded(good, age, settings.good_half_life_days),
            bad: faded(self.evidence.bad, age, settings.bad_half_life_days),
        }
    }

    /// All that speaks against the user, if anything does, and nothing that speaks for them.
    pub fn adverse(&self) -> Option<Self> {
        let is_alarm = self.suspension.is_some() || self.suspect_since.is_some();
        let is_adverse = is_alarm || self.evidence.bad > 0.0 || !self.guesses.is_empty();
        let proof = self.proof.adverse();
        (is_adverse || !is_default(&proof)).then(|| Self {
            evidence: Evidence {
                good: 0.0,
                ..self.evidence
            },
            familiar: BTreeMap::new(),
            proof,
            ..self.clone()
        })
    }

    /// Whether peers that hold `old` should hear this. A flood of logins or guesses is no flood of news.
    pub fn is_news(&self, old: &Self, settings: &Settings) -> bool {
        let (was, is) = (old.evidence_at(self.time, settings), self.evidence);
        let seen_again = |(origin, seen): (&Origin, &Time)| {
            (old.familiar.get(origin)).is_none_or(|before| seen.saturating_sub(*before) >= DAY)
        };
        old.is_ahead_of(self.time)
            || self.host != old.host
            || (self.suspect_since, self.penalised) != (old.suspect_since, old.penalised)
            || self.suspect_origins != old.suspect_origins
            || self.suspension != old.suspension
            || self.proof != old.proof
            || (is.good - was.good).abs().max((is.bad - was.bad).abs()) >= NOTABLE_EVIDENCE
            || self.familiar.len() != old.familiar.len()
            || self.familiar.iter().any(seen_again)
            || self.has_other_guesses(old, settings)
    }

    fn has_other_guesses(&self, old: &Self, settings: &Settings) -> bool {
        const FLOOD_PAUSE: Time = 10 * MINUTE;
        let horizon = settings.guessing_horizon(self.time);
        let known: Vec<_> = old.guesses.iter().filter(|(at, _)| *at > horizon).collect();
        let is_flood = known.len() == self.guesses.len() && known.len() >= MAX_LISTED / 2;
        !known.into_iter().eq(&self.guesses)
            && (!is_flood || self.time.saturating_sub(old.time) >= FLOOD_PAUSE)
    }
}
