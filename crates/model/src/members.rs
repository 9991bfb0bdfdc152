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
    /// Adds `other`, and returns those who are new, as a policy writes them.
    pub fn add(&mut self, other: Self) -> Vec<String> {
        let mut new = Vec::from_iter((other.everyone && !self.everyone).then(|| "*".to_owned()));
        self.everyone |= other.everyone;
        new.extend((other.users.into_iter()).filter(|user| self.users.insert(user.clone())));
        let groups = (other.groups.into_iter()).filter(|group| self.groups.insert(group.clone()));
        new.extend(groups.map(|group| format!("%{group}")));
        new
    }

    pub fn include(&self, user: &str, groups: &[String]) -> bool {
        self.everyone
            || self.users.contains(user)
            || groups.iter().any(|group| self.groups.contains(group))
    }
}
