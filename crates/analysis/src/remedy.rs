//! The smallest change that turns a no into a yes. Each is tried on [`decide`] before it is offered.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;
use tarbac_model::{
    Conflict, Decision, Opinion, Policy, PolicyParts, ProofMethod, Question, Status, TOLERANCE,
    decide,
};

use crate::{review, words};

/// Trust is proposed in thousandths.
const GRAIN: f64 = 1000.0;
/// Bounds the search where very many roles hold one permission.
const MAX_ROLES_TRIED: usize = 16;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "change", rename_all = "snake_case")]
pub enum Step {
    Resume,
    Assign {
        role: String,
    },
    /// Take away the assignment or delegation.
    Unassign {
        role: String,
    },
    InitialTrust {
        trust: Opinion,
    },
    /// Circumstances in which this role's `when` clauses do not withhold it.
    Circumstances {
        role: String,
    },
    RaiseTrust {
        trust: Opinion,
    },
    LowerTrust {
        trust: Opinion,
    },
    Drop {
        role: String,
    },
    Activate {
        role: String,
    },
    Prove,
    Request {
        role: String,
    },
    Enrol,
    /// For an account that cannot prove, where the policy has no built-in code.
    AddToPamUsers,
}

/// The steps that together make the role active: none if it is, and `None` if nothing would.
pub fn remedy_for_role(policy: &Policy, asked: &Question, role: &str) -> Option<Vec<Step>> {
    let (mut edited, mut asked, mut steps) = (None, asked.clone(), Vec::new());
    if std::mem::take(&mut asked.suspended) {
        steps.push(Step::Resume);
    }
    // Each round removes one obstacle that no trust would overcome.
    for _ in 0..MAX_ROLES_TRIED {
        let policy = edited.as_ref().unwrap_or(policy);
        let decision = decide(policy, &asked);
        if !matches!(
            decision.status(role),
            None | Some(Status::Withheld | Status::StaticConflict(_))
        ) {
            steps.extend(within_session(policy, &asked, &decision, role)?);
            return Some(steps);
        }
        let mut parts = policy.clone().into_parts();
        steps.push(edit(&mut parts, &asked, &decision, role)?);
        edited = Some(Policy::new(parts).ok()?);
    }
    None
}

/// The least of the remedies for the roles that hold the permission.
pub fn remedy_for_permission(
    policy: &Policy,
    asked: &Question,
    service: &str,
    request: &str,
) -> Option<Vec<Step>> {
    let decision = decide(policy, asked);
    let mut roles = Vec::from_iter(review::roles_permitting(policy, service, request));
    roles.sort_by_key(|role| {
        decision
            .status(role)
            .map_or(2, |status| u8::from(!status.is_eligible()))
    });
    (roles.into_iter().take(MAX_ROLES_TRIED))
        .filter_map(|role| remedy_for_role(policy, asked, role))
        .min_by(|a, b| effort(a, asked.trust).total_cmp(&effort(b, asked.trust)))
}

/// A `remedy` for a real session, whose trust a proof may raise. `trust_if_proved` is `None` for an
/// account that cannot prove.
pub fn remedy_in_session(
    policy: &Policy,
    asked: &Question,
    trust_if_proved: Option<Opinion>,
    remedy: impl Fn(&Question) -> Option<Vec<Step>>,
) -> Option<Vec<Step>> {
    let is_at_hand = |steps: &Vec<Step>| {
        (steps.iter()).all(|step| {
            matches!(
                step,
                Step::Activate { .. } | Step::Drop { .. } | Step::Request { .. }
            )
        })
    };
    let plain = remedy(asked);
    let Some(trust) = trust_if_proved else {
        let mut steps = plain?;
        if let Some(at) = steps.iter().position(|step| *step == Step::Prove) {
            let has_code =
                (policy.host.proof.iter()).any(|p| p.methods.contains(&ProofMethod::Code));
            steps.insert(
                at,
                if has_code {
                    Step::Enrol
                } else {
                    Step::AddToPamUsers
                },
            );
        }
        return Some(steps);
    };
    if plain.as_ref().is_some_and(is_at_hand) {
        return plain;
    }
    let proved = Question {
        trust,
        proved_ago: Some(0),
        ..asked.clone()
    };
    let rest = remedy(&proved).filter(is_at_hand);
    (rest.map(|rest| [vec![Step::Prove], rest].concat())).or(plain)
}

/// What the user can do at once comes before what takes time, and that before what takes an admin.
fn effort(steps: &[Step], trust: Opinion) -> f64 {
    let of_step = |step: &Step| match step {
        Step::Activate { .. } => 1.0,
        Step::Prove => 1.5,
        Step::Drop { .. } => 2.0,
        Step::Request { .. } => 5.0,
        Step::RaiseTrust { trust: goal } => 10.0 + 10.0 * (goal.t() - trust.t()),
        Step::LowerTrust { trust: goal } => 30.0 + 10.0 * (trust.t() - goal.t()),
        Step::Circumstances { .. } => 50.0,
        _ => 100.0,
    };
    steps.iter().map(of_step).sum()
}

fn edit(
    parts: &mut PolicyParts,
    asked: &Question,
    decision: &Decision,
    role: &str,
) -> Option<Step> {
    let Some(outcome) = decision.roles.get(role) else {
        parts
            .roles
            .get_mut(role)?
            .members
            .users
            .insert(asked.user.into());
        return Some(Step::Assign { role: role.into() });
    };
    if let Status::StaticConflict(conflict) = &outcome.status {
        if let Some(trust) = just_above(conflict.bar) {
            parts
                .users
                .entry(asked.user.into())
                .or_default()
                .initial_trust = trust;
            return Some(Step::InitialTrust { trust });
        }
        let other = conflict.roles.iter().find(|other| *other != role)?;
        let route = decision.roles.get(other)?.routes.first()?;
        let source = route.senior.as_ref().unwrap_or(other);
        let taken = parts.roles.get_mut(source).filter(|_| source != role)?;
        (taken.members, taken.delegable) = Default::default();
        return Some(Step::Unassign {
            role: source.clone(),
        });
    }
    let seniors = outcome
        .routes
        .iter()
        .filter_map(|route| route.senior.as_deref());
    let is_withheld = |name: &&str| {
        parts.roles[*name]
            .interval_in(&asked.circumstances)
            .is_none()
    };
    let withheld = [role].into_iter().chain(seniors).find(is_withheld)?;
    parts.roles.get_mut(withheld)?.when.clear();
    Some(Step::Circumstances {
        role: withheld.into(),
    })
}

fn within_session(
    policy: &Policy,
    asked: &Question,
    decision: &Decision,
    role: &str,
) -> Option<Vec<Step>> {
    let mut pending = vec![asked.trust];
    pending.extend(turning_points(decision, role));
    let (mut tried, mut best): (Vec<Opinion>, Option<Vec<Step>>) = Default::default();
    while let Some(trust) = pending.pop() {
        if tried.contains(&trust) {
            continue;
        }
        tried.push(trust);
        let (steps, conflicts) = at_trust(policy, asked, trust, role);
        pending.extend(
            conflicts
                .iter()
                .filter_map(|conflict| just_above(conflict.bar)),
        );
        let options = best.into_iter().chain(steps);
        best = options.min_by(|a, b| effort(a, asked.trust).total_cmp(&effort(b, asked.trust)));
    }
    best
}

/// The steps that work at this trust, and the conflicts met on the way.
fn at_trust(
    policy: &Policy,
    asked: &Question,
    trust: Opinion,
    role: &str,
) -> (Option<Vec<Step>>, Vec<Conflict>) {
    let mut steps = Vec::from_iter(match trust.compare(asked.trust) {
        std::cmp::Ordering::Greater => Some(Step::RaiseTrust { trust }),
        std::cmp::Ordering::Less => Some(Step::LowerTrust { trust }),
        std::cmp::Ordering::Equal => None,
    });
    let mut asked = Question {
        trust,
        ..asked.clone()
    };
    let login = decide(policy, &asked);
    let mut conflicts = Vec::new();
    if login.status(role) == Some(&Status::Active) {
        return (Some(steps), conflicts);
    }
    // By the time the user can type a command, the session holds what the login gave it.
    asked
        .holdings
        .in_session
        .extend(login.active().map(String::from));
    let mut status = login.status(role).cloned();
    loop {
        match status {
            Some(Status::NeedsApproval(role)) if asked.approved.insert(role.clone()) => {
                steps.push(Step::Request { role });
            }
            Some(Status::NeedsProof(_)) if asked.proved_ago.replace(0) != Some(0) => {
                steps.push(Step::Prove)
            }
            Some(Status::Active) => return (Some(steps), conflicts),
            _ => break,
        }
        status = decide(policy, &asked).status(role).cloned();
    }
    asked.holdings.wanted.insert(role.into());
    asked.holdings.dropped.remove(role);
    let mut dropped = BTreeSet::new();
    loop {
        match decide(policy, &asked).status(role) {
            Some(Status::Active) => {
                steps.extend(dropped.into_iter().map(|role| Step::Drop { role }));
                steps.push(Step::Activate { role: role.into() });
                return (Some(steps), conflicts);
            }
            Some(Status::DynamicConflict(conflict)) => {
                conflicts.push(conflict.clone());
                let mut others = conflict.roles.iter().filter(|other| *other != role);
                let Some(other) = others.find(|other| dropped.insert((*other).clone())) else {
                    return (None, conflicts);
                };
                asked.holdings.in_session.remove(other);
                asked.holdings.in_other_sessions.remove(other);
                asked.holdings.dropped.insert(other.clone());
            }
            _ => return (None, conflicts),
        }
    }
}

/// The least and the greatest trust that each route to the role admits.
fn turning_points(decision: &Decision, role: &str) -> Vec<Opinion> {
    let routes = decision
        .roles
        .get(role)
        .into_iter()
        .flat_map(|outcome| &outcome.routes);
    let ends = routes.filter_map(|route| route.interval).flat_map(|range| {
        let low = thousandths(((range.low.t() - TOLERANCE) * GRAIN).ceil());
        let high = thousandths(((range.high.t() + TOLERANCE) * GRAIN).floor());
        let inside = |round: Option<Opinion>| round.filter(|trust| range.contains(*trust));
        [
            inside(low).unwrap_or(range.low),
            inside(high).unwrap_or(range.high),
        ]
    });
    ends.collect()
}

fn thousandths(count: f64) -> Option<Opinion> {
    Opinion::from_trust(count / GRAIN + 0.0).ok()
}

fn just_above(bar: Opinion) -> Option<Opinion> {
    let floor = ((bar.t() + TOLERANCE) * GRAIN).floor();
    let candidates = [floor, floor + 1.0].into_iter().filter_map(thousandths);
    candidates.into_iter().find(|trust| trust.exceeds(bar))
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Resume => write!(f, "an admin lifts the suspension (tarbac trust resume)"),
            Self::Assign { role } => write!(f, "an admin assigns role {role}"),
            Self::Unassign { role } => write!(f, "an admin takes role {role} away"),
            Self::InitialTrust { trust } => write!(
                f,
                "an admin sets initial_trust = {}",
                words::number(trust.t())
            ),
            Self::Circumstances { role } => write!(
                f,
                "circumstances in which no when clause withholds role {role}"
            ),
            Self::RaiseTrust { trust } => write!(f, "trust of at least {}", words::opinion(*trust)),
            Self::LowerTrust { trust } => write!(f, "trust of at most {}", words::opinion(*trust)),
            Self::Drop { role } => write!(f, "drop {role} (no process may still hold it)"),
            Self::Activate { role } => write!(f, "tarbac activate {role}"),
            Self::Prove => write!(f, "tarbac prove"),
            Self::Request { role } => {
                write!(f, "tarbac request {role} --reason TEXT, and its approval")
            }
            Self::Enrol => write!(f, "tarbac enrol, from a familiar origin"),
            Self::AddToPamUsers => write!(f, "an admin adds the user to pam_users"),
        }
    }
}
