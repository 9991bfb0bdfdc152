//! `[users.NAME]` and `[users."%group"]`, and how they combine for one user.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included};

use serde::{Deserialize, Serialize};

use crate::trust::is_default;
use crate::{Network, Opinion};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct User {
    pub initial_trust: Opinion,
    pub familiar_origins: Vec<Network>,
    /// Fingerprints of keys that are familiar from anywhere.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub familiar_keys: Vec<String>,
    /// The entry says `initial_trust = 0`, which looks like the default but overrides a group's.
    #[serde(default, skip_serializing_if = "is_default")]
    pub starts_at_zero: bool,
    /// The higher initial trust of a group that does not resolve just now. Only a host sets it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trust_in_doubt: Option<Opinion>,
}

impl Default for User {
    fn default() -> Self {
        Self {
            initial_trust: Opinion::UNKNOWN,
            familiar_origins: Vec::new(),
            familiar_keys: Vec::new(),
            starts_at_zero: false,
            trust_in_doubt: None,
        }
    }
}

impl User {
    /// Whether the entry has an initial trust, so that no group's counts.
    pub fn sets_trust(&self) -> bool {
        self.starts_at_zero || self.initial_trust != Opinion::UNKNOWN
    }

    /// A user's own entry with those of their groups. The origins add up. The initial trust is their
    /// own if they have one, and otherwise the highest, so a group that goes missing never raises it.
    pub fn with_groups<'a>(mut self, groups: impl IntoIterator<Item = &'a Self>) -> Self {
        let is_own = self.sets_trust();
        for group in groups {
            if !is_own && group.initial_trust.exceeds(self.initial_trust) {
                self.initial_trust = group.initial_trust;
            }
            for origin in &group.familiar_origins {
                if !self.familiar_origins.contains(origin) {
                    self.familiar_origins.push(*origin);
                }
            }
        }
        self
    }
}

/// The entries whose name begins with `%`, without it.
pub(crate) fn of_groups(users: &BTreeMap<String, User>) -> impl Iterator<Item = (&str, &User)> {
    // `&` is the character after `%`.
    let entries = users.range::<str, _>((Included("%"), Excluded("&")));
    entries.filter_map(|(name, entry)| Some((name.strip_prefix('%')?, entry)))
}
