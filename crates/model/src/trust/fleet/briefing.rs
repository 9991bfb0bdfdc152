//! What peers' reports meant for one login.

use serde::{Deserialize, Serialize};

use crate::Time;
use crate::trust::{Cause, is_default};

/// It is stored with the login, as the fold reads no reports.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Briefing {
    /// A peer knows the origin, so strangers' guesses are not held against it.
    pub familiar: bool,
    pub suspended: bool,
    pub doubt: Option<Cause>,
    /// When a peer took a proof from this origin with this credential.
    #[serde(skip_serializing_if = "is_default")]
    pub proved: Option<Time>,
    /// The origin is familiar to a peer on which the user is enrolled.
    #[serde(skip_serializing_if = "is_default")]
    pub familiar_where_enrolled: bool,
}

impl Briefing {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// A peer's suspicion stays the peer's; guessing that ends in a login here is this host's to report.
    pub(in crate::trust) fn guessing(&self) -> Option<Cause> {
        (self.doubt.clone()).filter(|cause| matches!(cause, Cause::AcrossFleet { .. }))
    }
}
