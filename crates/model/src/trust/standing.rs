//! An account's standing: good and bad evidence that fades, joined with its initial trust.

use serde::{Deserialize, Serialize};

use super::{Profile, Settings, Vouch};
use crate::{DAY, HOUR, Opinion, TOLERANCE, Time};

/// Misuse weighs this much more than all that speaks for the account, which puts t at 0.4.
const MISUSE_FACTOR: f64 = 1.5;
/// Bounds the penalty for an initial trust that has almost no uncertainty.
const MAX_OUTWEIGHED: f64 = 1e6;
const MAX_VOUCHES: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    pub good: f64,
    pub bad: f64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Fading {
    amount: f64,
    at: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Remainder {
    bad: Option<Fading>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Standing {
    /// What an admin set, in place of the policy's initial trust.
    pub baseline: Option<Opinion>,
    good: Option<Fading>,
    bad: Option<Fading>,
    pub vouches: Vec<Vouch>,
    /// Set while a proof can forgive some of `bad`.
    #[serde(skip_serializing_if = "Option::is_none")]
    after_proof: Option<Remainder>,
}

/// As with opinions: releases may round the last digits differently.
impl PartialEq for Fading {
    fn eq(&self, other: &Self) -> bool {
        self.at == other.at && (self.amount - other.amount).abs() <= TOLERANCE
    }
}

fn remaining(evidence: Option<Fading>, now: Time, half_life_days: f64) -> f64 {
    evidence.map_or(0.0, |Fading { amount, at }| {
        faded(amount, now.saturating_sub(at), half_life_days)
    })
}

pub(super) fn faded(amount: f64, age: Time, half_life_days: f64) -> f64 {
    let days = age.max(0) as f64 / DAY as f64;
    amount * libm::exp2(-days / half_life_days)
}

impl Standing {
    pub fn evidence(&self, now: Time, settings: &Settings) -> Evidence {
        Evidence {
            good: remaining(self.good, now, settings.good_half_life_days),
            bad: remaining(self.bad, now, settings.bad_half_life_days),
        }
    }

    fn joined(&self, evidence: Evidence, profile: &Profile) -> Opinion {
        let prior = profile.settings.prior_weight;
        let learned = Opinion::from_evidence(evidence.good, evidence.bad, prior);
        (self.baseline.unwrap_or(profile.initial_trust)).consensus(learned)
    }

    pub fn own(&self, now: Time, profile: &Profile) -> Opinion {
        self.joined(self.evidence(now, profile.settings), profile)
    }

    pub fn strongest_vouch(&self, now: Time) -> Option<&Vouch> {
        let live = self.vouches.iter().filter(|vouch| vouch.expires > now);
        live.max_by(|a, b| a.standing.t().total_cmp(&b.standing.t()))
    }

    /// One vouch counts, and it lifts nobody above the voucher: a ring has nothing to add up.
    pub fn with_vouch(&self, now: Time, profile: &Profile) -> Opinion {
        let own = self.own(now, profile);
        let (Some(vouch), Ok(vouched)) = (
            self.strongest_vouch(now),
            Opinion::from_trust(profile.settings.vouch_trust),
        ) else {
            return own;
        };
        let lifted = own.consensus(vouch.standing.recommend(vouched));
        let t = lifted.t().min(vouch.standing.t());
        if t <= own.t() {
            return own;
        }
        Opinion::from_evidence(t, lifted.d(), 1.0 - t - lifted.d())
    }

    /// Time earns and logins only collect, so a thousand in a day are worth about one.
    pub fn earn(&mut self, time: Time, settings: &Settings) {
        let gain = self.good.map_or(1.0, |last| {
            let hours = time.saturating_sub(last.at) as f64 / HOUR as f64;
            (hours / settings.earning_hours).clamp(0.0, 1.0)
        });
        let amount = (self.evidence(time, settings).good + gain).min(settings.max_evidence);
        // An event a little out of order must not pay for the same hours twice.
        let slightly_later = |at: &Time| (time..time.saturating_add(DAY)).contains(at);
        let at = self.good.map(|last| last.at).filter(slightly_later);
        self.good = Some(Fading {
            amount,
            at: at.unwrap_or(time),
        });
    }

    /// For a login that is found clean only afterwards. A later one has collected its hours.
    pub fn earn_late(&mut self, time: Time, settings: &Settings) {
        if self.good.is_none_or(|last| last.at < time) {
            self.earn(time, settings);
        }
    }

    pub fn last_penalty(&self) -> Option<Time> {
        self.bad.map(|bad| bad.at)
    }

    /// In proportion to the credit, so that misuse costs a veteran as surely as a newcomer.
    pub fn penalise(&mut self, time: Time, profile: &Profile, is_forgivable: bool) {
        let before = Remainder { bad: self.bad };
        self.after_proof = is_forgivable.then(|| self.after_proof.unwrap_or(before));
        self.vouches.clear();
        let Evidence { good, bad } = self.evidence(time, profile.settings);
        let prior = profile.settings.prior_weight;
        let credit = self.joined(Evidence { good, bad: 0.0 }, &profile.at_its_highest());
        let weight = (prior * credit.t() / credit.u()).min(MAX_OUTWEIGHED);
        self.bad = Some(Fading {
            amount: bad.max(MISUSE_FACTOR * weight + prior),
            at: time,
        });
    }

    /// The last penalty that no proof forgives.
    pub fn last_lasting_penalty(&self) -> Option<Time> {
        let lasting = self.after_proof.map_or(self.bad, |remainder| remainder.bad);
        lasting.map(|bad| bad.at)
    }

    pub fn forgive(&mut self) {
        if let Some(remainder) = self.after_proof.take() {
            self.bad = remainder.bad;
        }
    }

    /// A standing that an admin set stays only if it is below the initial trust.
    pub fn without_credit(&self, profile: &Profile) -> Self {
        let initial_trust = profile.at_its_highest().initial_trust;
        Self {
            baseline: (self.baseline).filter(|set| initial_trust.exceeds(*set)),
            good: None,
            vouches: Vec::new(),
            ..self.clone()
        }
    }

    pub fn pardon(&mut self) {
        (self.bad, self.after_proof) = (None, None);
    }

    pub fn set(&mut self, standing: Opinion) {
        *self = Self {
            baseline: Some(standing),
            ..Self::default()
        };
    }

    pub fn vouch(&mut self, time: Time, vouch: &Vouch, settings: &Settings) {
        (self.vouches).retain(|old| old.expires > time && old.by != vouch.by);
        let latest = time.saturating_add(Time::from(settings.max_vouch_days) * DAY);
        self.vouches.push(Vouch {
            expires: vouch.expires.min(latest),
            ..vouch.clone()
        });
        (self.vouches).sort_by(|a, b| b.standing.t().total_cmp(&a.standing.t()));
        self.vouches.truncate(MAX_VOUCHES);
    }
}
