//! Which `[users."%group"]` entries were a user's at their last decision.
//!
//! The daemon's fold must never wait for a directory, so it goes by this.

use serde::{Deserialize, Serialize};
use tarbac_model::trust::is_default;
use tarbac_model::{Opinion, Policy};

use crate::formats::note;
use crate::records::file_name;
use crate::{Error, Paths, Result, log};

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Membership {
    pub groups: Vec<String>,
    /// See [`tarbac_model::User::trust_in_doubt`].
    #[serde(default, skip_serializing_if = "is_default")]
    pub trust_in_doubt: Option<Opinion>,
}

impl Membership {
    /// One that cannot be read names no group, and the user's next decision writes it again.
    pub fn read(paths: &Paths, user: &str) -> Self {
        let found = note::read(&paths.memberships().join(file_name(user)));
        found.ok().flatten().unwrap_or_default()
    }

    pub fn keep(&self, paths: &Paths, user: &str) {
        if Self::read(paths, user) != *self
            && let Err(cause) = note::overwrite(&paths.memberships().join(file_name(user)), self)
        {
            log::warning(&format!("cannot keep the groups of {user}: {cause}"));
        }
    }
}

pub(crate) fn with_trust_in_doubt(
    slice: Policy,
    user: &str,
    trust: Option<Opinion>,
) -> Result<Policy> {
    if trust.is_none() {
        return Ok(slice);
    }
    let mut parts = slice.into_parts();
    parts.users.entry(user.into()).or_default().trust_in_doubt = trust;
    Policy::new(parts).map_err(|cause| Error::new(cause.to_string()))
}
