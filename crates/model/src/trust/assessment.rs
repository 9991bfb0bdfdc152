//! A session's trust: the opinion of its circumstances ⊗ the account's standing.

use serde::{Deserialize, Serialize};

use super::{Account, Cause, Profile};
use crate::{Method, Opinion, Origin, Place, Time};

/// Misuse is named as the reason for low trust while it holds this much of the standing.
const NOTICEABLE_DISTRUST: f64 = 0.05;

/// What is fixed about a session when it opens.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SessionFacts {
    pub place: Place,
    pub method: Method,
    /// Stays for the session's life: a new password does not redeem a guesser's open shell.
    pub suspect: Option<Cause>,
}

/// How far the host knows the way in which a session came in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Familiarity {
    Familiar,
    TwoMethods,
    Unfamiliar,
    Suspect(Cause),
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
}

impl SessionFacts {
    /// A process with no login on record behind it.
    pub const OFF_RECORD: Self = Self {
        place: Place::Unknown,
        method: Method::Unknown,
        suspect: None,
    };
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
        }
    }

    pub fn familiarity(&self) -> &Familiarity {
        &self.footing
    }

    pub fn is_suspect(&self) -> bool {
        matches!(self.familiarity(), Familiarity::Suspect(_))
    }
}

impl Account {
    /// The session's trust now.
    pub fn assess(&self, session: &SessionFacts, now: Time, profile: &Profile) -> Assessment {
        let origin = session.place.origin();
        let known = self.known_to_peers(origin, now, profile).is_some();
        let suspect = (session.suspect.clone())
            .or_else(|| self.suspect_password(session.place, session.method, known, now, profile));
        let (familiarity, t) = match suspect {
            Some(cause) => (Familiarity::Suspect(cause), profile.settings.suspect_trust),
            None if self.is_familiar(session.place, now, profile) => (Familiarity::Familiar, 1.0),
            None if profile.has_two_factors(session.method) => (Familiarity::TwoMethods, 1.0),
            None => (
                Familiarity::Unfamiliar,
                self.unfamiliar_trust(origin, now, profile),
            ),
        };
        let circumstances = Opinion::from_trust(t).unwrap_or(Opinion::UNKNOWN);
        let standing = self.standing(now, profile);
        Assessment {
            origin,
            footing: familiarity,
            circumstances,
            standing,
            trust: circumstances.recommend(standing),
            after_misuse: standing.d() >= NOTICEABLE_DISTRUST
                && self.evidence(now, profile).bad + self.peers_evidence(now, profile).bad > 0.0,
        }
    }
}
