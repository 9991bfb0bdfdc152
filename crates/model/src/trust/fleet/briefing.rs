//! What peers' reports meant for one login.

use serde::{Deserialize, Serialize};

use crate::trust::Cause;

/// It is stored with the login, as the fold reads no reports.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Briefing {
    /// A peer knows the origin, so strangers' guesses are not held against it.
    pub familiar: bool,
    pub suspended: bool,
    pub doubt: Option<Cause>,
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
