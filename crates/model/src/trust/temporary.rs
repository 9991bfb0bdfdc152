//! Origins and keys that an admin has made familiar for a while.

use serde::{Deserialize, Serialize};

use crate::{Credential, Origin, Time};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OriginOrKey {
    Origin(Origin),
    Key(Credential),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TemporaryApproval {
    pub of: OriginOrKey,
    pub since: Time,
    pub until: Time,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Temporary(Vec<TemporaryApproval>);

impl Temporary {
    pub fn add(&mut self, approval: &TemporaryApproval) {
        (self.0).retain(|old| old.of != approval.of && old.until > approval.since);
        self.0.push(approval.clone());
    }

    pub fn remove(&mut self, of: &OriginOrKey) {
        self.0.retain(|old| old.of != *of);
    }

    pub fn in_force(&self, now: Time) -> impl Iterator<Item = &TemporaryApproval> {
        (self.0.iter()).filter(move |it| (it.since..it.until).contains(&now))
    }

    pub fn has_origin(&self, origin: Origin, now: Time) -> bool {
        (self.in_force(now)).any(|it| it.of == OriginOrKey::Origin(origin))
    }

    pub fn has_key(&self, key: &Credential, now: Time) -> bool {
        (self.in_force(now)).any(|it| matches!(&it.of, OriginOrKey::Key(own) if own == key))
    }
}

impl OriginOrKey {
    /// Its field in the log and in JSON.
    pub fn field(&self) -> &'static str {
        match self {
            Self::Origin(_) => "origin",
            Self::Key(_) => "credential",
        }
    }
}

impl std::fmt::Display for OriginOrKey {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Origin(origin) => origin.fmt(f),
            Self::Key(key) => key.fmt(f),
        }
    }
}
