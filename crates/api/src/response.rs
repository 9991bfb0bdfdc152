//! What comes back.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use tarbac_host::sessions::{Hold, Session};
use tarbac_model::trust::{
    Account, Assessment, Change, Delegation, Event, SessionFacts, SessionProof,
};
use tarbac_model::{
    Circumstances, Decision, Delegated, Holdings, Opinion, Policy, Question, Time, decide,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Response {
    Standpoint(Box<PrincipalView>),
    Sessions(Vec<SessionView>),
    Delegations(Vec<Grant>),
    History(History),
    /// No role is named for the exempt.
    Allowed {
        role: Option<String>,
    },
    Amended {
        user: String,
        change: Change,
        /// Before and after. Kept from a colleague who vouches.
        standing: Option<(Opinion, Opinion)>,
    },
    Delegated(Delegation),
    Revoked(Vec<Delegation>),
    /// The model says no, and why.
    Refused(String),
    /// Bad input, no right to ask, or a fault on the host.
    Failed(String),
}

/// Everything that one decision takes as arguments.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PrincipalView {
    pub user: String,
    pub uid: u32,
    pub now: Time,
    pub basis: Basis,
    pub session: Option<Session>,
    pub facts: SessionFacts,
    #[serde(default)]
    pub proof: SessionProof,
    /// The slice of the policy that bears on this user.
    #[serde(with = "policy_parts")]
    pub policy: Policy,
    /// Why the last good policy stands in for the files.
    pub broken_policy: Option<String>,
    /// NSS groups; empty when no role has a `%group` member.
    pub groups: Vec<String>,
    pub account: Account,
    /// A supposed login's trust is with what that login would earn. The standing is without it.
    pub assessment: Assessment,
    /// Only root sees a delegator's `standing_now`. Others get a stand-in that decides alike.
    pub delegations: Vec<Delegated>,
    pub circumstances: Circumstances,
    pub holdings: Holdings,
    pub suspended: bool,
    pub exempt: bool,
}

/// Which session a principal speaks of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Basis {
    OwnSession,
    NewestSession,
    SupposedLogin,
}

/// One user in one open session. After su or sudo, a session has one for the target too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SessionView {
    pub user: String,
    pub session: Session,
    /// The caller is in it.
    pub current: bool,
    pub assessment: Assessment,
    /// What the session may use now.
    pub active: BTreeSet<String>,
    /// Of the active roles: service to requests.
    pub permissions: BTreeMap<String, BTreeSet<String>>,
    /// Each with only the roles that some process still holds.
    pub holds: Vec<Hold>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grant {
    pub delegation: Delegation,
    /// False while it is suspended.
    pub in_force: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct History {
    pub user: String,
    pub now: Time,
    /// The standing at even steps of time, the last of them now.
    pub curve: Vec<Sample>,
    /// Oldest first.
    pub entries: Vec<HistoryEntry>,
    /// Older entries that the limit left out.
    pub omitted: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    pub time: Time,
    pub standing: Opinion,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HistoryEntry {
    pub event: Event,
    /// More than 1 for a run of like events, which began with `event`.
    pub count: usize,
    pub last: Time,
    /// How many places the run came from.
    pub places: usize,
    /// After the event.
    pub standing: Opinion,
    /// For a login: its session's trust.
    pub assessment: Option<Assessment>,
}

impl PrincipalView {
    pub fn question(&self) -> Question<'_> {
        Question {
            user: &self.user,
            groups: &self.groups,
            trust: self.assessment.trust,
            suspended: self.suspended,
            proved_ago: self.proof.proved_ago(self.now),
            delegations: &self.delegations,
            circumstances: self.circumstances.clone(),
            holdings: self.holdings.clone(),
        }
    }

    pub fn decide(&self) -> Decision {
        decide(&self.policy, &self.question())
    }
}

/// A policy travels as its parts, and is validated again on arrival.
mod policy_parts {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
    use tarbac_model::{Policy, PolicyParts};

    pub fn serialize<S: Serializer>(policy: &Policy, to: S) -> Result<S::Ok, S::Error> {
        let PolicyParts {
            host,
            trust,
            users,
            roles,
            separations,
        } = &**policy;
        (host, trust, users, roles, separations).serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Policy, D::Error> {
        let (host, trust, users, roles, separations) = Deserialize::deserialize(from)?;
        let parts = PolicyParts {
            host,
            trust,
            users,
            roles,
            separations,
        };
        Policy::new(parts).map_err(de::Error::custom)
    }
}
