//! The review questions of ANSI RBAC: who has a role or a permission, and what a user has.

mod entitlement;
mod usage;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use tarbac_model::{ApprovalRule, Policy, Status, Time, TrustInterval, base_service};

use crate::Accounts;
use crate::people::{Assignments, Person, classes};
pub use entitlement::{Basis, Entitlement, Grant, Holder, How, Overlap};
pub use usage::{Occasions, Usage, Use, UseKind};

/// One user's way to one role, before `when` clauses and whatever their trust now.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Authorisation {
    /// `%group` is any other member of it, and `*` anyone else.
    pub user: String,
    pub role: String,
    /// The assigned senior role. `None` when the role itself is assigned.
    pub through: Option<String>,
    pub interval: TrustInterval,
    /// The static rule that keeps the role from this user.
    pub blocked_by: Option<String>,
    /// The role also needs a proof from within this many seconds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proof_within: Option<Time>,
    /// The rule of the role itself, or else of a senior that it comes through.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub approval: Option<ApprovalRule>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Permission {
    pub service: String,
    pub request: String,
    /// The role that lists it.
    pub role: String,
}

/// Everyone who is authorised for one of these roles.
pub fn users_of(
    policy: &Policy,
    accounts: &Accounts,
    roles: &BTreeSet<&str>,
) -> Vec<Authorisation> {
    let leading = with_seniors(policy, roles);
    let mut found = Vec::new();
    for class in classes(policy, accounts) {
        if class.assigned.is_disjoint(&leading) {
            continue;
        }
        let mut ways = authorisations(policy, &class.people[0], &class.assigned);
        ways.retain(|way| roles.contains(way.role.as_str()));
        for user in class.names() {
            found.extend(ways.iter().map(|way| Authorisation {
                user: user.into(),
                ..way.clone()
            }));
        }
    }
    found.sort_by(|a, b| (&a.user, &a.role, &a.through).cmp(&(&b.user, &b.role, &b.through)));
    found
}

/// Every role that this user is authorised for.
pub fn roles_of(policy: &Policy, user: &str, groups: &[String]) -> Vec<Authorisation> {
    let person = Person {
        name: user.into(),
        groups: groups.into(),
    };
    let mut found = authorisations(policy, &person, &Assignments::new(policy).of(&person));
    found.sort_by(|a, b| (&a.role, &a.through).cmp(&(&b.role, &b.through)));
    found
}

fn authorisations(
    policy: &Policy,
    person: &Person,
    assigned: &BTreeSet<&str>,
) -> Vec<Authorisation> {
    let decision = person.decision(policy);
    let way = |role: &str, through: Option<&str>, interval| Authorisation {
        user: person.name.clone(),
        role: role.into(),
        through: through.map(Into::into),
        interval,
        proof_within: policy.roles[role].proof_within,
        approval: (policy.blocked_at(through.unwrap_or(role), role, &BTreeSet::new()))
            .and_then(|awaited| policy.roles[awaited].approval.clone()),
        blocked_by: match decision.status(role) {
            Some(Status::StaticConflict(conflict)) => Some(conflict.rule.clone()),
            _ => None,
        },
    };
    let mut found = Vec::new();
    for name in assigned {
        let top = policy.roles[*name].interval;
        found.push(way(name, None, top));
        for junior in policy.juniors(name) {
            let interval = (policy.host.semantics).inherited(top, policy.roles[junior].interval);
            found.push(way(junior, Some(name), interval));
        }
    }
    found
}

/// These roles, and every role that inherits one of them at any depth.
pub fn with_seniors<'a>(policy: &'a Policy, roles: &BTreeSet<&'a str>) -> BTreeSet<&'a str> {
    let mut found = roles.clone();
    loop {
        let before = found.len();
        for (name, role) in &policy.roles {
            if role
                .inherits
                .iter()
                .any(|junior| found.contains(junior.as_str()))
            {
                found.insert(name);
            }
        }
        if found.len() == before {
            return found;
        }
    }
}

/// The roles that list this permission themselves.
pub fn roles_permitting<'a>(policy: &'a Policy, service: &str, request: &str) -> BTreeSet<&'a str> {
    let permitting = (policy.roles.iter()).filter(|(_, role)| role.permits(service, request));
    permitting.map(|(name, _)| name.as_str()).collect()
}

/// What these roles list themselves.
pub fn permissions_of<'a>(
    policy: &Policy,
    roles: impl IntoIterator<Item = &'a str>,
) -> BTreeSet<Permission> {
    let mut found = BTreeSet::new();
    for (name, role) in roles
        .into_iter()
        .filter_map(|name| policy.roles.get_key_value(name))
    {
        for (service, requests) in &role.permissions {
            found.extend(requests.iter().map(|request| Permission {
                service: base_service(service).into(),
                request: request.clone(),
                role: name.clone(),
            }));
        }
    }
    found
}
