//! What the fold needs of the policy in force.

use tarbac_host::{Paths, PolicyStore};
use tarbac_model::Policy;
use tarbac_model::trust::Settings;

use crate::Result;

/// With no usable policy, events are folded by the default settings.
pub struct Profiles {
    paths: Paths,
    policy: Option<PolicyStore>,
}

impl Profiles {
    pub fn open(paths: &Paths) -> Self {
        Self {
            policy: PolicyStore::open(paths).ok(),
            paths: paths.clone(),
        }
    }

    pub fn has_policy(&self) -> bool {
        self.policy.is_some()
    }

    pub fn settings(&self) -> Settings {
        (self.policy.as_ref()).map_or_else(Settings::default, |policy| policy.settings().clone())
    }

    /// A policy that has this user's [`Policy::profile`]. It asks nothing of NSS, which can hang.
    pub fn of(&self, user: &str) -> Result<Policy> {
        let Some(policy) = &self.policy else {
            return Ok(Policy::default());
        };
        let afresh = |_| PolicyStore::compile(&self.paths)?.slice_for_fold(&self.paths, user);
        Ok(policy.slice_for_fold(&self.paths, user).or_else(afresh)?)
    }
}
