//! What an account remembers of its enrolment and its proofs.

use serde::{Deserialize, Serialize};

use super::fleet::SharedProof;
use super::tally::Tally;
use super::{FailureReport, Profile, Settings, is_default};
use crate::{Credential, Origin, Time};

const MAX_RECENT: usize = 16;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Enrolled {
    /// Names the secret.
    pub id: String,
    pub since: Time,
}

/// A proof, as it serves new logins from its origin with its credential.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Recent {
    origin: Origin,
    credential: Option<Credential>,
    time: Time,
    /// Wrong passwords from there since.
    failures: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Proofs {
    pub enrolled: Option<Enrolled>,
    /// The account could prove when last heard of. Logins from logs go by this.
    pub expected: bool,
    /// With today's password, an unproven login got a shell, and could add a key.
    #[serde(skip_serializing_if = "is_default")]
    pub had_unproven_shell: bool,
    #[serde(skip_serializing_if = "is_default")]
    recent: Vec<Recent>,
    #[serde(skip_serializing_if = "is_default")]
    pub wrong_codes: Tally<Origin>,
}

impl Proofs {
    pub fn add(&mut self, time: Time, origin: Origin, credential: Option<&Credential>) {
        // Anyone's cron job or `ssh localhost` has this origin.
        if origin == Origin::Unknown {
            return;
        }
        (self.recent).retain(|old| (old.origin, old.credential.as_ref()) != (origin, credential));
        if self.recent.len() >= MAX_RECENT {
            self.recent.remove(0);
        }
        self.recent.push(Recent {
            origin,
            credential: credential.cloned(),
            time,
            failures: 0,
        });
    }

    pub fn count_failure(&mut self, origin: Origin) {
        for proof in self.recent.iter_mut().filter(|p| p.origin == origin) {
            proof.failures = proof.failures.saturating_add(1);
        }
    }

    pub fn is_from(&self, origin: Origin) -> bool {
        self.recent.iter().any(|proof| proof.origin == origin)
    }

    /// When the last proof for this login was, unless guessing from there has spoilt it.
    pub fn last(
        &self,
        origin: Origin,
        credential: Option<&Credential>,
        guessing: Option<FailureReport>,
        settings: &Settings,
    ) -> Option<Time> {
        let is_for = |p: &&Recent| (p.origin, p.credential.as_ref()) == (origin, credential);
        let proof = self.recent.iter().find(is_for)?;
        let is_spoilt = proof.failures >= settings.guessing_failures
            || guessing.is_some_and(|report| report.since > proof.time);
        (!is_spoilt).then_some(proof.time)
    }

    /// Those that still serve new logins.
    pub fn serving(&self, now: Time, profile: &Profile) -> impl Iterator<Item = SharedProof> {
        let lasts = profile.proof.map_or(0, |proof| proof.lasts);
        let spoilt_at = profile.settings.guessing_failures;
        (self.recent.iter())
            .filter(move |it| now.saturating_sub(it.time) < lasts && it.failures < spoilt_at)
            .map(|it| SharedProof {
                origin: it.origin,
                credential: it.credential.clone(),
                time: it.time,
            })
    }

    pub fn forget(&mut self, is_forgotten: impl Fn(Origin, Option<&Credential>) -> bool) {
        (self.recent).retain(|proof| !is_forgotten(proof.origin, proof.credential.as_ref()));
    }
}
