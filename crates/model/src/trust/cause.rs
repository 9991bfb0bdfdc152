//! Why a session is suspect. Stored with sessions and events.

use serde::{Deserialize, Serialize};

use crate::Origin;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    FromOrigin {
        failures: u32,
        origin: Origin,
    },
    FromStrangers {
        failures: u32,
    },
    /// An earlier login showed that the password may have been guessed.
    SuspectPassword,
    /// It came out of a suspect session, or cannot be told apart from one.
    SuspectSession,
    /// The password is suspect on another host of the fleet.
    OnPeer {
        host: String,
    },
    /// The wrong passwords here and on other hosts are enough together.
    AcrossFleet {
        failures: u32,
    },
    /// The host could not record what would tell whether it is.
    Unrecorded,
    /// An approver denied a request from its origin with its credential.
    Denied {
        by: String,
    },
    /// Its key first appeared while the account was under suspicion.
    SuspectKey,
    /// The owner or an admin has said that its origin or its key is not the owner's.
    Disowned {
        by: String,
    },
}
