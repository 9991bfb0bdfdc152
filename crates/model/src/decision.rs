//! The one decision function: which roles a session may have, which it has, and why.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::route::routes;
use crate::{
    Activation, Conflict, Holdings, Opinion, Policy, Question, Route, SeparationKind, Time,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Decision {
    pub trust: Opinion,
    /// Every role that the user has a route to.
    pub roles: BTreeMap<String, RoleDecision>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RoleDecision {
    pub status: Status,
    pub routes: Vec<Route>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Active,
    /// Eligible, but manual or dropped.
    Available,
    /// Eligible, but not beside a role that is held.
    DynamicConflict(Conflict),
    StaticConflict(Conflict),
    /// The trust lies in no route's interval.
    OutsideInterval,
    /// `when` clauses close every route.
    Withheld,
    Suspended,
    /// The trust suffices, and the role wants a proof from within this many seconds.
    NeedsProof(Time),
    /// The trust suffices, and this role wants an approval: the role itself, or a senior on its way.
    NeedsApproval(String),
}

pub fn decide(policy: &Policy, asked: &Question) -> Decision {
    let routes = routes(policy, asked);
    let initial_trust = policy.initial_trust(asked.user, asked.groups);
    let reachable = |role: &str| routes.contains_key(role);
    let violations: Vec<Conflict> = (policy.separations.iter())
        .filter(|rule| rule.kind == SeparationKind::Static)
        .filter_map(|rule| rule.conflict(policy.host.semantics, initial_trust, reachable))
        .collect();
    let has_approvals = policy.roles.values().any(|role| role.approval.is_some());
    let mut decision = Decision {
        trust: asked.trust,
        roles: BTreeMap::new(),
    };
    for (name, routes) in routes {
        let admitting = routes.iter().filter(|route| route.admits(asked.trust));
        let awaited =
            has_approvals.then(|| policy.awaited_approval(name, admitting, &asked.approved));
        let status = match (
            eligibility(policy, name, &routes, &violations, asked),
            awaited.flatten(),
        ) {
            (Status::Available | Status::NeedsProof(_), Some(role)) => {
                Status::NeedsApproval(role.into())
            }
            (status, _) => status,
        };
        (decision.roles).insert(name.to_owned(), RoleDecision { status, routes });
    }
    activate(policy, &asked.holdings, &mut decision);
    decision
}

fn eligibility(
    policy: &Policy,
    name: &str,
    routes: &[Route],
    violations: &[Conflict],
    asked: &Question,
) -> Status {
    let names_role = |violation: &&Conflict| violation.roles.iter().any(|role| role == name);
    if asked.suspended {
        Status::Suspended
    } else if let Some(violation) = violations.iter().find(names_role) {
        Status::StaticConflict(violation.clone())
    } else if routes.iter().any(|route| route.admits(asked.trust)) {
        let within = policy.roles.get(name).and_then(|role| role.proof_within);
        let is_fresh = |within: &Time| asked.proved_ago.is_some_and(|ago| ago <= *within);
        (within.filter(|within| !is_fresh(within))).map_or(Status::Available, Status::NeedsProof)
    } else if routes.iter().all(|route| route.interval.is_none()) {
        Status::Withheld
    } else {
        Status::OutsideInterval
    }
}

fn activate(policy: &Policy, held: &Holdings, decision: &mut Decision) {
    let mut candidates = Vec::new();
    for (name, outcome) in &mut decision.roles {
        let Some(role) = policy.roles.get(name) else {
            continue;
        };
        let wanted = held.wanted.contains(name);
        let called_for = wanted || role.activation == Activation::Auto;
        if outcome.status == Status::Available && called_for && !held.dropped.contains(name) {
            candidates.push(((!wanted, Reverse(role.priority)), name, outcome));
        }
    }
    // The sort is stable, so equal priorities stay in the order of their names.
    candidates.sort_by_key(|(rank, _, _)| *rank);

    let mut active: BTreeSet<&str> = BTreeSet::new();
    for (_, name, outcome) in candidates {
        let conflict = (policy.separations.iter())
            .filter(|rule| rule.is_dynamic() && rule.roles.contains_key(name))
            .find_map(|rule| {
                let spans_sessions = rule.kind == SeparationKind::User;
                rule.conflict(policy.host.semantics, decision.trust, |role| {
                    role == name
                        || active.contains(role)
                        || held.in_session.contains(role)
                        || (spans_sessions && held.in_other_sessions.contains(role))
                })
            });
        outcome.status = conflict.map_or(Status::Active, Status::DynamicConflict);
        if outcome.status == Status::Active {
            active.insert(name);
        }
    }
}

impl Status {
    pub fn is_eligible(&self) -> bool {
        matches!(
            self,
            Self::Active | Self::Available | Self::DynamicConflict(_)
        )
    }
}

impl Decision {
    fn named(&self, pick: fn(&Status) -> bool) -> impl Iterator<Item = &str> {
        let picked = self.roles.iter().filter(move |(_, r)| pick(&r.status));
        picked.map(|(name, _)| name.as_str())
    }

    pub fn eligible(&self) -> impl Iterator<Item = &str> {
        self.named(Status::is_eligible)
    }

    pub fn active(&self) -> impl Iterator<Item = &str> {
        self.named(|status| *status == Status::Active)
    }

    /// Roles that the user has a route to and can neither have nor activate now.
    pub fn withheld(&self) -> impl Iterator<Item = &str> {
        self.named(|status| !matches!(status, Status::Active | Status::Available))
    }

    pub fn status(&self, role: &str) -> Option<&Status> {
        self.roles.get(role).map(|role| &role.status)
    }

    /// The Unix groups of the active roles.
    pub fn groups<'a>(&self, policy: &'a Policy) -> BTreeSet<&'a str> {
        let roles = self.active().filter_map(|name| policy.roles.get(name));
        roles.flat_map(|r| &r.groups).map(String::as_str).collect()
    }

    /// The paper's access check: an active role that holds the permission.
    pub fn granting_role(&self, policy: &Policy, service: &str, request: &str) -> Option<&str> {
        self.active().find(|name| {
            let role = policy.roles.get(*name);
            role.is_some_and(|role| role.permits(service, request))
        })
    }
}
