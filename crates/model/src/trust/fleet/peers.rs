//! What an account keeps for the fleet's sake.

use serde::{Deserialize, Serialize};

use super::Report;
use crate::trust::{Change, ManualChange};
use crate::{Opinion, Time};

/// The reports that bear on one decision.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::trust) struct Peers {
    pub(super) heard: Vec<(Opinion, Report)>,
    pub(super) max_trust: f64,
    pub suspension: Option<ManualChange>,
}

/// When this host's admin last acted. That overrides what peers said before it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(in crate::trust) struct Overrides {
    pub suspended: Option<Time>,
    pub(super) resumed: Option<Time>,
    pub(super) pardoned: Option<Time>,
}

impl Peers {
    pub fn is_empty(&self) -> bool {
        self.heard.is_empty()
    }
}

impl Overrides {
    /// For an account that is not suspended now.
    pub fn was_suspended_since(&self, time: Time) -> bool {
        self.suspended >= Some(time) && self.resumed > Some(time)
    }

    pub fn note(&mut self, time: Time, change: &Change) {
        match change {
            Change::Suspend | Change::SuspendLogins => self.suspended = Some(time),
            Change::Resume => self.resumed = Some(time),
            Change::Clear | Change::Set(_) => self.pardoned = Some(time),
            _ => {}
        }
    }
}
