//! A set of users, as a policy names it.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Members {
    pub everyone: bool,
    pub users: BTreeSet<String>,
    /// NSS groups, without the `%`.
    pub groups: BTreeSet<String>,
}

impl Members {
    pub fn include(&self, user: &str, groups: &[String]) -> bool {
        self.everyone
            || self.users.contains(user)
            || groups.iter().any(|group| self.groups.contains(group))
    }
}
