//! What can be asked. A `user` of `None` is the caller, and only root may name anyone else.

use serde::{Deserialize, Serialize};
use tarbac_model::trust::OriginOrKey;
use tarbac_model::{Credential, Method, Opinion, Origin, Place, Time};

/// Who is asking, as the kernel tells it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Caller {
    pub uid: u32,
    pub pid: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Request {
    Standpoint(PrincipalQuery),
    /// For root, `None` is everyone.
    Sessions {
        user: Option<String>,
    },
    /// For root, `None` is everyone.
    Delegations {
        user: Option<String>,
    },
    History {
        user: Option<String>,
        since: Option<Time>,
        limit: usize,
    },
    Can {
        service: String,
        request: String,
    },
    Trust {
        user: String,
        amendment: Amendment,
        reason: String,
    },
    /// The key may be a certificate's authority and ID.
    TrustKey {
        user: String,
        amendment: KeyAmendment,
        key: Credential,
        reason: String,
    },
    Delegate {
        role: String,
        to: String,
        seconds: Time,
        reason: String,
    },
    Revoke {
        id_or_role: String,
        from: Option<String>,
        to: Option<String>,
        reason: String,
    },
    /// For a role that needs it, or else for the calling session's trust.
    Approval {
        role: Option<String>,
        seconds: Option<Time>,
        reason: String,
    },
    /// The open ones, or the one with this id.
    Requests {
        id: Option<String>,
    },
    Withdraw {
        id: String,
    },
    Answer {
        id: String,
        ruling: Ruling,
        reason: String,
    },
    /// What keeps the caller's delegation of this role, or else their vouch, from helping the user.
    Obstacle {
        user: String,
        role: Option<String>,
    },
    Disown {
        user: String,
        of: OriginOrKey,
        reason: String,
    },
    End {
        target: Target,
        reason: String,
    },
}

/// Which sessions to end.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Target {
    /// By its id.
    Session(String),
    /// This user's suspect and unproven ones.
    Suspect(String),
}

/// The caller's own session; for another user, their newest open one, or a login like their last.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PrincipalQuery {
    pub user: Option<String>,
    /// Supposes a new login from this place.
    pub place: Option<Place>,
    /// Supposes a new login by this method.
    pub method: Option<Method>,
    /// Supposes a new login with this key or certificate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key: Option<Credential>,
    /// The service that asks, for `when` clauses.
    pub service: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Amendment {
    Set(Opinion),
    /// `None` is as long as the policy allows.
    Vouch {
        seconds: Option<Time>,
    },
    Clear,
    Suspend,
    Resume,
    Approve(Origin),
    ApproveFor(Origin, Time),
    Forget(Origin),
    SuspendLogins,
    /// So many files have been set aside, of the sessions since then.
    Quarantine(usize, Time),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum KeyAmendment {
    Approve,
    ApproveFor(Time),
    Forget,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Ruling {
    Approve,
    Deny,
    /// Denies, and makes nothing suspect.
    Decline,
}
