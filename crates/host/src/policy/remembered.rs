//! What must outlast the policy that said it: its gates, and the groups that its roles handed out.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use tarbac_model::{Host, Mode, PolicyParts};

use crate::{Paths, stored};

#[derive(PartialEq, Serialize, Deserialize)]
pub struct Remembered {
    /// Of the last policy that compiled.
    pub host: Host,
    /// Of every policy that was ever enforced here.
    pub role_groups: BTreeSet<String>,
}

impl Remembered {
    pub fn read(paths: &Paths) -> Option<Self> {
        let copies = paths.remembered_policy().into_iter();
        let copies = copies.filter_map(|path| stored::read_file::<Self>(&path).ok()?);
        copies.reduce(|mut first, second| {
            first.role_groups.extend(second.role_groups);
            first
        })
    }

    pub(super) fn after(paths: &Paths, policy: &PolicyParts) -> Self {
        let mut role_groups = Self::read(paths).map_or_else(BTreeSet::new, |old| old.role_groups);
        if policy.host.mode == Mode::Enforcing {
            role_groups.extend(policy.roles.values().flat_map(|role| role.groups.clone()));
        }
        let host = policy.host.clone();
        Self { host, role_groups }
    }

    /// Either copy will do, and a full disk must not keep a policy out of force.
    pub(super) fn write(&self, paths: &Paths) {
        for path in paths.remembered_policy() {
            if stored::read_file(&path).ok().flatten().as_ref() != Some(self) {
                let _ = stored::write_file(&path, self, true);
            }
        }
    }
}
