//! How the link is doing, for `tarbac doctor` and the metrics.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use tarbac_host::{Paths, Result, stored};
use tarbac_model::Time;

use crate::Rejection;
use crate::wire::Link;

/// `tarbac-fleet` reports every few seconds.
const SILENCE: Time = 30;

/// The counts are since boot.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Health {
    pub link: Link,
    pub updated: Time,
    pub last_connected: Option<Time>,
    /// Peers of which a report is held.
    pub peers: usize,
    pub accepted: u64,
    pub dropped: BTreeMap<Rejection, u64>,
}

impl Health {
    fn path(paths: &Paths) -> PathBuf {
        paths.run.join("fleet-health")
    }

    pub fn read(paths: &Paths) -> Result<Self> {
        Ok(stored::read_file(&Self::path(paths))?.unwrap_or_default())
    }

    pub(crate) fn write(&self, paths: &Paths) -> Result<()> {
        stored::write_file(&Self::path(paths), self, false)
    }

    /// Why reports are not flowing both ways.
    pub fn fault(&self, now: Time) -> Option<String> {
        if now.saturating_sub(self.updated) > SILENCE {
            return Some("tarbac-fleet is not running, or cannot reach tarbacd".into());
        }
        let connecting = || {
            self.link
                .server
                .is_none()
                .then(|| "still connecting".into())
        };
        self.link.error.clone().or_else(connecting)
    }
}
