//! One fault or note, with its place in the policy and its fix.

use serde::Serialize;
use tarbac_policy::Item;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Finding,
    /// Worth knowing, and possibly meant.
    Note,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub level: Level,
    /// A stable name for the kind of finding.
    pub code: &'static str,
    pub item: Item,
    pub message: String,
    pub fix: String,
}

impl Level {
    pub(super) fn finding_if(serious: bool) -> Self {
        if serious { Self::Finding } else { Self::Note }
    }

    pub(super) fn of(
        self,
        code: &'static str,
        item: Item,
        message: String,
        fix: impl Into<String>,
    ) -> Finding {
        Finding {
            level: self,
            code,
            item,
            message,
            fix: fix.into(),
        }
    }
}

pub(super) fn key(role: &str, key: &'static str) -> Item {
    Item::RoleKey(role.into(), key)
}
