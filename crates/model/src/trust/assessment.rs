//! A session's trust: the opinion of its circumstances ⊗ the account's standing.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::{Account, Approval, Cause, Denial, Doubts, Profile, SessionFacts, SessionProof};
use crate::{HoldLogins, Opinion, Origin, ProofPolicy, Time};

/// Misuse is named as the reason for low trust while it holds this much of the standing.
const NOTICEABLE_DISTRUST: f64 = 0.05;
/// Whatever `suspect_trust` says, a session that could prove and has not stays below 0.5.
const MAX_UNPROVEN_TRUST: f64 = 0.4;

/// How far the host knows the way in which a session came in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Familiarity {
    Familiar,
    TwoMethods,
    Unfamiliar,
    Suspect(Cause),
    /// It would be in doubt but for a proof.
    Proven,
    /// Unfamiliar, of an account that can prove.
    Unproven(Doubts),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Assessment {
    pub origin: Origin,
    /// Under the name that it is sent by. Read it with [`Assessment::familiarity`].
    pub footing: Familiarity,
    pub circumstances: Opinion,
    pub standing: Opinion,
    pub trust: Opinion,
    pub after_misuse: bool,
    /// They raise the trust or open a role, and leave the familiarity as it is.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub approvals: Vec<Approval>,
}

impl Assessment {
    /// For a what-if, where the session's trust is simply given.
    pub fn supposed(trust: Opinion) -> Self {
        Self {
            origin: Origin::Unknown,
            footing: Familiarity::Familiar,
            circumstances: Opinion::TRUST,
            standing: trust,
            trust,
            after_misuse: false,
            approvals: Vec::new(),
        }
    }

    pub fn familiarity(&self) -> &Familiarity {
        &self.footing
    }

    pub fn is_suspect(&self) -> bool {
        matches!(self.familiarity(), Familiarity::Suspect(_))
    }

    /// It may be an intruder's: it earns nothing, speaks for nobody, and costs the owner nothing.
    pub fn is_in_doubt(&self) -> bool {
        self.is_suspect() || matches!(self.familiarity(), Familiarity::Unproven(_))
    }

    /// Whether an approval could raise its trust.
    pub fn can_be_lifted(&self) -> bool {
        self.is_in_doubt() || *self.familiarity() == Familiarity::Unfamiliar
    }

    /// The approval that raises its trust.
    pub fn lift(&self) -> Option<&Approval> {
        strongest_lift(&self.approvals)
    }

    pub fn approved_roles(&self) -> BTreeSet<String> {
        (self.approvals.iter().filter_map(|it| it.role.clone())).collect()
    }

    /// Whether a login with this assessment waits at the door.
    pub fn is_held(&self, policy: &ProofPolicy, can_prove: bool, at_console: bool) -> bool {
        match self.familiarity() {
            _ if self.lift().is_some() => false,
            Familiarity::Suspect(_) => {
                policy.hold >= HoldLogins::Suspect && (can_prove || policy.hold_unenrolled)
            }
            Familiarity::Unproven(_) => policy.hold == HoldLogins::Unfamiliar && !at_console,
            _ => false,
        }
    }
}

fn strongest_lift(approvals: &[Approval]) -> Option<&Approval> {
    let lifts = approvals.iter().filter(|it| it.role.is_none());
    lifts.max_by(|a, b| (a.trust.compare(b.trust)).then(a.until.cmp(&b.until)))
}

impl Account {
    /// The trust now of a session of which only these facts are known.
    pub fn assess(&self, session: &SessionFacts, now: Time, profile: &Profile) -> Assessment {
        let proof = SessionProof {
            credential: profile.credential(session.method, None),
            ..SessionProof::default()
        };
        self.assess_session(session, &proof, now, profile)
    }

    /// The session's trust now.
    pub fn assess_session(
        &self,
        session: &SessionFacts,
        proof: &SessionProof,
        now: Time,
        profile: &Profile,
    ) -> Assessment {
        // A session that opened in doubt is not freed by its user's factor going missing.
        let can_prove = self.can_prove(profile) || (proof.doubts.any() && profile.proof.is_some());
        self.assess_as(can_prove, session, proof, now, profile)
    }

    pub(super) fn assess_as(
        &self,
        can_prove: bool,
        session: &SessionFacts,
        proof: &SessionProof,
        now: Time,
        profile: &Profile,
    ) -> Assessment {
        let origin = session.place.origin();
        let familiarity = self.familiarity(can_prove, session, proof, now, profile);
        let doubted = profile.settings.suspect_trust;
        let t = match familiarity {
            Familiarity::Familiar | Familiarity::TwoMethods | Familiarity::Proven => 1.0,
            Familiarity::Unfamiliar => self.unfamiliar_trust(origin, now, profile),
            Familiarity::Suspect(_) if !can_prove => doubted,
            Familiarity::Suspect(_) | Familiarity::Unproven(_) => doubted.min(MAX_UNPROVEN_TRUST),
        };
        let standing = self.standing(now, profile);
        let approvals = self.approvals(session, proof, &familiarity, now, profile);
        // An approval gives the session its standing, but no more than the approver has.
        let t = strongest_lift(&approvals)
            .map_or(t, |lift| (lift.trust.t() / standing.t()).min(1.0).max(t));
        let circumstances = Opinion::from_trust(t).unwrap_or(Opinion::UNKNOWN);
        Assessment {
            origin,
            footing: familiarity,
            circumstances,
            standing,
            trust: circumstances.recommend(standing),
            after_misuse: standing.d() >= NOTICEABLE_DISTRUST
                && self.evidence(now, profile).bad + self.peers_evidence(now, profile).bad > 0.0,
            approvals,
        }
    }

    fn familiarity(
        &self,
        can_prove: bool,
        session: &SessionFacts,
        proof: &SessionProof,
        now: Time,
        profile: &Profile,
    ) -> Familiarity {
        let (place, credential) = (session.place, proof.credential.as_ref());
        // Only a later proof outweighs a denial.
        let is_unanswered = |denial: &&Denial| proof.time() <= Some(denial.time);
        if let Some(denial) = self
            .denial(place.origin(), credential)
            .filter(is_unanswered)
        {
            return Familiarity::Suspect(denial.cause());
        }
        if let Some(suspect) = self.suspect_of_session(place.origin(), proof, now) {
            return Familiarity::Suspect(suspect.cause());
        }
        let known = self.known_to_peers(place.origin(), now, profile).is_some();
        let suspect = (session.suspect.clone())
            .or_else(|| self.suspect_password(place, session.method, known, now, profile));
        let mut doubts = self.doubts(place, credential, now, profile);
        doubts.origin &= !proof.familiar_to_peer;
        // Of what was in doubt at the login, only the policy or an admin lifts the doubt.
        if !profile.lists_key(credential) {
            doubts.origin |= proof.doubts.origin
                && !(profile.lists(place)
                    || self.origins.is_approved(place.origin())
                    || self.temporary.has_origin(place.origin(), now));
            doubts.credential |= proof.doubts.credential
                && !credential.is_some_and(|key| {
                    self.credentials.is_approved(key) || self.temporary.has_key(key, now)
                });
        }
        let is_familiar = !(doubts.origin || (can_prove && doubts.credential));
        let may_be_planted = proof.doubts.credential && proof.time().is_none();
        match suspect {
            None if is_familiar => Familiarity::Familiar,
            None if profile.has_two_factors(session.method) && !may_be_planted => {
                Familiarity::TwoMethods
            }
            _ if can_prove && proof.time().is_some() => Familiarity::Proven,
            Some(cause) => Familiarity::Suspect(cause),
            None if can_prove => Familiarity::Unproven(doubts),
            None => Familiarity::Unfamiliar,
        }
    }
}
