//! The part of a report that only hosts with `proofs = true` believe. It holds no secret.
//!
//! The first release does not know it, and reads the rest of the report.

use serde::{Deserialize, Serialize};

use super::MAX_CLOCK_SKEW;
use super::report::is_shared;
use crate::trust::{Account, Denial, GivenAnswer, Profile, RequestRecord, is_default};
use crate::{Credential, DAY, Members, Origin, Time};

/// Of users, and of groups.
const MAX_APPROVERS: usize = 16;

/// Each list is oldest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ProofReport {
    /// The user has a factor on that host.
    #[serde(skip_serializing_if = "is_default")]
    pub enrolled: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub proofs: Vec<SharedProof>,
    #[serde(skip_serializing_if = "is_default")]
    pub denials: Vec<Denial>,
    /// Those that have not expired, answered or not.
    #[serde(skip_serializing_if = "is_default")]
    pub requests: Vec<SharedRequest>,
    /// When the requests that count against the user's allowance were made.
    #[serde(skip_serializing_if = "is_default")]
    pub counted: Vec<Time>,
    /// This user's answers to other hosts' requests.
    #[serde(skip_serializing_if = "is_default")]
    pub answers: Vec<GivenAnswer>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SharedProof {
    pub origin: Origin,
    pub credential: Option<Credential>,
    pub time: Time,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SharedRequest {
    pub record: RequestRecord,
    /// Whom to show it to. Its own host decides whose answer counts.
    pub approvers: Members,
}

impl SharedRequest {
    pub fn offer_to(&mut self, approvers: &Members) {
        self.approvers = Members {
            everyone: approvers.everyone,
            users: (approvers.users.iter().take(MAX_APPROVERS).cloned()).collect(),
            groups: (approvers.groups.iter().take(MAX_APPROVERS).cloned()).collect(),
        };
    }
}

impl Account {
    pub(super) fn proof_report(&self, now: Time, profile: &Profile) -> ProofReport {
        let mut requests = self.requests.clone();
        requests.forget_old(now);
        requests.made.retain(|it| it.request.expires() > now);
        let shared = |record| SharedRequest {
            record,
            approvers: Members::default(),
        };
        let mut report = ProofReport {
            enrolled: self.proof_method(profile).is_some(),
            proofs: self.proofs.serving(now, profile).collect(),
            denials: self.denials.0.clone(),
            requests: requests.made.into_iter().map(shared).collect(),
            counted: (self.counted_requests(true))
                .filter(|made| now.saturating_sub(*made) < DAY)
                .collect(),
            answers: requests.given,
        };
        report.keep_plausible(now);
        report
    }
}

impl ProofReport {
    /// Drops what is dated after the report, and what is about a place that differs from host to host.
    pub(super) fn keep_plausible(&mut self, made: Time) {
        let latest = made.saturating_add(MAX_CLOCK_SKEW);
        (self.proofs).retain(|proof| is_shared(proof.origin) && proof.time <= made);
        self.denials.retain(|denial| is_shared(denial.origin));
        self.counted.retain(|time| *time <= latest);
    }

    /// What asks more of the user, and nothing that gives them anything.
    pub(super) fn adverse(&self) -> Self {
        Self {
            enrolled: self.enrolled,
            denials: self.denials.clone(),
            ..Self::default()
        }
    }

    /// Makes room, by dropping the oldest of the longest list. False if there is nothing to drop.
    pub fn shed(&mut self) -> bool {
        fn shorten<T>(list: &mut Vec<T>, longest: usize) -> bool {
            let is_it = longest > 0 && list.len() == longest;
            list.drain(..usize::from(is_it));
            is_it
        }
        let longest = (self.proofs.len().max(self.denials.len()))
            .max(self.requests.len().max(self.answers.len()));
        shorten(&mut self.proofs, longest)
            || shorten(&mut self.denials, longest)
            || shorten(&mut self.requests, longest)
            || shorten(&mut self.answers, longest)
    }
}
