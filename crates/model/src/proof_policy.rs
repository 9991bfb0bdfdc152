//! The policy's `[proof]` table.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::trust::is_default;
use crate::{HOUR, Members, Time};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ProofPolicy {
    /// An account is asked by the first of these that it has.
    pub methods: Vec<ProofMethod>,
    pub pam_users: Members,
    /// For how long a proof serves new logins from its origin with its credential.
    pub lasts: Time,
    pub hold: HoldLogins,
    pub hold_unenrolled: bool,
    /// Who, besides root, may lift a session's doubt or let a held login in.
    #[serde(default, skip_serializing_if = "is_default")]
    pub approvers: Members,
    /// Their fingerprints.
    pub certificate_authorities: BTreeSet<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ProofMethod {
    Code,
    Pam,
}

/// Which logins wait at the door. Each takes in the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum HoldLogins {
    None,
    Suspect,
    Unfamiliar,
}

impl ProofPolicy {
    pub const DEFAULT_LASTS: Time = 12 * HOUR;
}

impl Default for ProofPolicy {
    fn default() -> Self {
        Self {
            methods: vec![ProofMethod::Code],
            pam_users: Members::default(),
            lasts: Self::DEFAULT_LASTS,
            hold: HoldLogins::Suspect,
            hold_unenrolled: false,
            approvers: Members::default(),
            certificate_authorities: BTreeSet::new(),
        }
    }
}
