//! What comes back.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use tarbac_host::requests::ListedRequest;
use tarbac_host::sessions::{Hold, Session};
use tarbac_model::trust::{
    Account, Assessment, Change, Delegation, Event, Fact, Factor, Proof, RequestAnswer,
    SessionFacts, SessionProof,
};
use tarbac_model::{
    Circumstances, Decision, Delegated, Holdings, Key, Opinion, Policy, Question, Time, decide,
};

use crate::keys;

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
    Requests(Vec<ListedRequest>),
    /// A peer's request does not hold the answer until that peer has taken it.
    Answered(Box<ListedRequest>, RequestAnswer),
    Obstacle(Option<String>),
    Ended(Ended),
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
    #[serde(default)]
    pub proof: SessionProof,
    /// What the session may use now.
    pub active: BTreeSet<String>,
    /// Of the active roles: service to requests.
    pub permissions: BTreeMap<String, BTreeSet<String>>,
    /// Each with only the roles that some process still holds.
    pub holds: Vec<Hold>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ended {
    pub user: String,
    pub sessions: Vec<Session>,
    pub processes: usize,
    /// The caller's own session, if it was among them.
    pub spared: Option<String>,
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
    /// For a login: its session's trust. For a held one: the trust that it found.
    pub assessment: Option<Assessment>,
    /// For a login, held or not: its credential, and the proof that it stood on.
    #[serde(default)]
    pub proof: SessionProof,
}

impl PrincipalView {
    pub fn question(&self) -> Question<'_> {
        Question {
            user: &self.user,
            groups: &self.groups,
            trust: self.assessment.trust,
            suspended: self.suspended,
            proved_ago: self.proof.proved_ago(self.now),
            approved: self.assessment.approved_roles(),
            delegations: &self.delegations,
            circumstances: self.circumstances.clone(),
            holdings: self.holdings.clone(),
        }
    }

    pub fn decide(&self) -> Decision {
        decide(&self.policy, &self.question())
    }

    /// Here, or on a peer.
    pub fn can_prove(&self) -> bool {
        self.account.can_prove(&self.policy.profile(&self.user))
    }

    /// Until when the proof that the session stands on serves new logins like it.
    pub fn proven_until(&self) -> Option<Time> {
        let lasts = self.policy.host.proof.as_ref()?.lasts;
        Some(self.proof.time()?.saturating_add(lasts))
    }

    /// The key of a login like this one.
    pub fn key(&self) -> Option<Key> {
        keys::key_of(self.proof.credential.as_ref()?)
    }

    /// As it would be after a proof now. `None` if the account cannot prove on this host.
    pub fn if_proved(&self) -> Option<Self> {
        let (time, profile) = (self.now, self.policy.profile(&self.user));
        let mut after = self.account.proof_method(&profile).map(|_| self.clone())?;
        let own_session = (self.session.as_ref()).filter(|session| session.uid == self.uid);
        let fact = Fact::Proof(Proof {
            place: self.facts.place,
            credential: self.proof.credential.clone(),
            opened: own_session.map(|session| session.started),
            factor: Factor::Code,
        });
        after.account.apply(&Event { time, fact }, &profile);
        after.proof.proved = Some(time);
        after.assessment =
            (after.account).assess_session(&self.facts, &after.proof, time, &profile);
        Some(after)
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
