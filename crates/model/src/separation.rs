//! Trust-aware separation of duty: roles that go together only above a bar.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Opinion, Semantics};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Separation {
    pub name: String,
    pub kind: SeparationKind,
    /// Each role with its sensitivity.
    pub roles: BTreeMap<String, Opinion>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SeparationKind {
    Static,
    /// Dynamic, within one session.
    Session,
    /// Dynamic, across all of a user's sessions.
    User,
}

/// Roles of one rule that some trust is not enough to combine.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Conflict {
    pub rule: String,
    pub roles: Vec<String>,
    /// Trust must be strictly above this.
    pub bar: Opinion,
    pub found: Opinion,
}

impl Separation {
    pub fn is_dynamic(&self) -> bool {
        self.kind != SeparationKind::Static
    }

    /// The bar for those of the rule's roles that `combined` picks. Fewer than two have none.
    pub fn bar(&self, semantics: Semantics, combined: impl Fn(&str) -> bool) -> Option<Opinion> {
        let guard = |opinion: Opinion| match semantics {
            Semantics::Paper => opinion,
            Semantics::Guarded => opinion.negation(),
        };
        let picked = self.roles.iter().filter(|(role, _)| combined(role));
        let mut sensitivities = picked.map(|(_, sensitivity)| guard(*sensitivity));
        let pair = sensitivities.next()?.conjunction(sensitivities.next()?);
        Some(guard(sensitivities.fold(pair, Opinion::conjunction)))
    }

    pub fn conflict(
        &self,
        semantics: Semantics,
        trust: Opinion,
        combined: impl Fn(&str) -> bool,
    ) -> Option<Conflict> {
        let bar = self.bar(semantics, &combined)?;
        (!trust.exceeds(bar)).then(|| Conflict {
            rule: self.name.clone(),
            roles: self.roles.keys().filter(|r| combined(r)).cloned().collect(),
            bar,
            found: trust,
        })
    }
}
