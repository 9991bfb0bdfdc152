//! What a note in the spool holds.

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use tarbac_model::trust::{Event, OriginFailures, Settings};
use tarbac_model::{Origin, Time};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AccountEvent {
    pub user: String,
    pub uid: u32,
    pub event: Event,
}

/// Origin, time, `OriginFailures::user_hash` and whether the password was right. A bare tuple is short.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct OriginEvent(pub Origin, pub Time, pub u32, pub bool);

/// An [`AccountEvent`] of any release: later ones add kinds of fact, and keep what is around it.
#[derive(Deserialize)]
pub(super) struct AnyAccountEvent {
    #[serde(rename = "user")]
    _user: String,
    #[serde(rename = "uid")]
    _uid: u32,
    #[serde(rename = "event")]
    _event: AnyEvent,
}

#[derive(Deserialize)]
struct AnyEvent {
    #[serde(rename = "time")]
    _time: Time,
    #[serde(rename = "fact")]
    _fact: IgnoredAny,
}

impl OriginEvent {
    pub fn apply_to(self, failures: &mut OriginFailures, settings: &Settings) {
        match self {
            Self(_, time, user, true) => failures.gave_right_password(time, user, settings),
            Self(_, time, user, false) => failures.failed(time, user, settings),
        }
    }
}
