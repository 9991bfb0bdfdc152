//! What the decision function is asked: who, with what trust, in what circumstances.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::{Circumstances, Opinion, Role, Time};

#[derive(Clone, Debug)]
pub struct Question<'a> {
    pub user: &'a str,
    /// The user's NSS groups, for `%group` members.
    pub groups: &'a [String],
    /// The session's trust.
    pub trust: Opinion,
    pub suspended: bool,
    /// Seconds since the session last proved.
    pub proved_ago: Option<Time>,
    /// The roles that colleagues have approved for this session.
    pub approved: BTreeSet<String>,
    pub delegations: &'a [Delegated],
    pub circumstances: Circumstances,
    pub holdings: Holdings,
}

/// What has been asked for and what is already held. All empty at a user's only login.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Holdings {
    /// Activated by hand, and so taken before the `auto` roles.
    pub wanted: BTreeSet<String>,
    pub dropped: BTreeSet<String>,
    /// Held by any process of this session.
    pub in_session: BTreeSet<String>,
    pub in_other_sessions: BTreeSet<String>,
}

/// A delegation as the decision sees it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Delegated {
    pub role: String,
    pub from: String,
    pub standing_at_grant: Opinion,
    /// `None` when the delegator is suspended, gone or without the role.
    pub standing_now: Option<Opinion>,
}

impl<'a> Question<'a> {
    /// A login by someone with no groups, delegations or other sessions.
    pub fn new(user: &'a str, trust: Opinion) -> Self {
        Self {
            user,
            groups: &[],
            trust,
            suspended: false,
            proved_ago: None,
            approved: BTreeSet::new(),
            delegations: &[],
            circumstances: Circumstances::default(),
            holdings: Holdings::default(),
        }
    }
}

impl Delegated {
    pub fn is_in_force(&self, role: &Role) -> bool {
        let satisfies = |standing| role.interval.contains(standing);
        role.delegable && self.standing_now.is_some_and(satisfies)
    }
}
