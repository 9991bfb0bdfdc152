//! The routes by which a user reaches roles: assignment, delegation and the hierarchy.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Opinion, Policy, Question, Semantics, TrustInterval};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Route {
    /// The senior role that this route comes down from.
    pub senior: Option<String>,
    /// Who delegated the role, or its senior.
    pub delegator: Option<String>,
    /// `None` while a `when` clause withholds the role or its senior.
    pub interval: Option<TrustInterval>,
}

impl Route {
    pub fn admits(&self, trust: Opinion) -> bool {
        self.interval.is_some_and(|range| range.contains(trust))
    }
}

/// Every route that the user has, whatever their trust, by role.
pub(crate) fn routes<'a>(policy: &'a Policy, asked: &Question) -> BTreeMap<&'a str, Vec<Route>> {
    let semantics = policy.host.semantics;
    let mut routes: BTreeMap<&str, Vec<Route>> = BTreeMap::new();
    let mut reach = |name: &'a str, delegator: Option<&String>, top: Option<TrustInterval>| {
        routes.entry(name).or_default().push(Route {
            senior: None,
            delegator: delegator.cloned(),
            interval: top,
        });
        for junior in policy.juniors(name) {
            let role = policy.roles.get(junior);
            let own = role.and_then(|role| role.interval_in(&asked.circumstances));
            routes.entry(junior).or_default().push(Route {
                senior: Some(name.into()),
                delegator: delegator.cloned(),
                interval: top.zip(own).map(|(top, own)| semantics.inherited(top, own)),
            });
        }
    };
    for (name, role) in &policy.roles {
        if role.members.include(asked.user, asked.groups) {
            reach(name, None, role.interval_in(&asked.circumstances));
        }
    }
    for grant in asked.delegations {
        if let Some((name, role)) = policy.roles.get_key_value(&grant.role)
            && grant.is_in_force(role)
        {
            let own = role.interval_in(&asked.circumstances);
            let interval = own.map(|own| semantics.delegated(own, grant.standing_at_grant));
            reach(name, Some(&grant.from), interval);
        }
    }
    routes
}

impl Semantics {
    /// The interval of a junior role that is reached through a senior one.
    pub fn inherited(self, senior: TrustInterval, junior: TrustInterval) -> TrustInterval {
        let joined = senior.consensus(junior);
        match self {
            Self::Guarded => joined.intersection(junior),
            Self::Paper => joined,
        }
    }

    /// The interval of a role that someone of this standing delegated.
    pub fn delegated(self, own: TrustInterval, delegator: Opinion) -> TrustInterval {
        let mut interval = own.recommended_by(delegator);
        if self == Self::Guarded && !own.has_ceiling() {
            interval.high = own.high;
        }
        interval
    }
}
