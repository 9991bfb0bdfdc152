//! What is known of one session.

use serde::{Deserialize, Serialize};

use super::{Cause, SessionId, is_default};
use crate::{Credential, Method, Place, Time};

/// What is fixed about a session when it opens.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SessionFacts {
    pub place: Place,
    pub method: Method,
    /// Stays until the session proves: a new password does not redeem a guesser's open shell.
    pub suspect: Option<Cause>,
}

/// What a session came in with, and what it has proved.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SessionProof {
    pub credential: Option<Credential>,
    /// As at its login. What another session's proof makes familiar does not lift this one.
    #[serde(skip_serializing_if = "is_default")]
    pub doubts: Doubts,
    /// An earlier proof, from its origin and with its credential, that served its login.
    #[serde(skip_serializing_if = "is_default")]
    pub inherited: Option<Time>,
    /// Its own last proof.
    #[serde(skip_serializing_if = "is_default")]
    pub proved: Option<Time>,
    /// At its login, its origin was familiar to a peer on which the user is enrolled.
    #[serde(skip_serializing_if = "is_default")]
    pub familiar_to_peer: bool,
    /// The open session, if it is the user's own login. Approvals are given to that.
    #[serde(skip_serializing_if = "is_default")]
    pub session: Option<SessionId>,
}

/// What is not familiar, to an account that can prove.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Doubts {
    pub origin: bool,
    pub credential: bool,
}

impl SessionFacts {
    /// A process with no login on record behind it.
    pub const OFF_RECORD: Self = Self {
        place: Place::Unknown,
        method: Method::Unknown,
        suspect: None,
    };
}

impl SessionProof {
    /// The proof that it stands on.
    pub fn time(&self) -> Option<Time> {
        self.proved.max(self.inherited)
    }

    /// `None` also for a proof from the future, which a clock that was set back leaves.
    pub fn proved_ago(&self, now: Time) -> Option<Time> {
        Some(now.saturating_sub(self.proved?)).filter(|ago| *ago >= 0)
    }
}

impl Doubts {
    pub fn any(self) -> bool {
        self.origin || self.credential
    }
}
