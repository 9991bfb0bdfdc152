//! What the logins add up to, in a size that depends on the users and not on the logins.

use std::collections::BTreeMap;

use tarbac_model::trust::Familiarity;
use tarbac_model::{Opinion, Place, Policy, Status, reason};

use super::judge::{JudgedLogin, is_gated};

#[derive(Default)]
pub struct Findings {
    pub users: BTreeMap<String, UserFindings>,
}

pub struct UserFindings {
    pub logins: u64,
    /// Those that lost a role or were turned away.
    pub restricted: u64,
    pub has_roles: bool,
    /// As the last login found it.
    pub standing: Opinion,
    pub losses: BTreeMap<(Restriction, Vec<String>), Loss>,
}

/// Why logins lost something, the most pressing first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Restriction {
    Suspect,
    Misuse,
    Unproven,
    Unfamiliar,
    Standing,
    Rule,
}

/// Logins that lost the same roles for the same reason, and the first of them.
pub struct Loss {
    pub logins: u64,
    pub first: i64,
    pub last: i64,
    pub place: Place,
    /// The gated services that were closed to it.
    pub refused: Vec<String>,
    pub why: String,
}

impl Findings {
    pub fn note(&mut self, policy: &Policy, login: &JudgedLogin) {
        let user = self
            .users
            .entry(login.user.to_owned())
            .or_insert(UserFindings {
                logins: 0,
                restricted: 0,
                has_roles: !login.decision.roles.is_empty(),
                standing: login.found.standing,
                losses: BTreeMap::new(),
            });
        user.logins += 1;
        user.standing = login.found.standing;
        let withheld: Vec<String> = login.decision.withheld().map(str::to_owned).collect();
        let restricted = !withheld.is_empty() || login.turned_away;
        user.restricted += u64::from(restricted);
        if restricted || login.assessment.is_suspect() {
            let loss =
                (user.losses.entry((restriction(login), withheld))).or_insert_with(|| Loss {
                    logins: 0,
                    first: login.time,
                    last: login.time,
                    place: login.place,
                    refused: refused(policy, login),
                    why: why(policy, login),
                });
            loss.logins += 1;
            loss.last = login.time;
        }
    }
}

fn restriction(login: &JudgedLogin) -> Restriction {
    let for_trust =
        (login.decision.roles.values()).any(|role| role.status == Status::OutsideInterval);
    match login.assessment.familiarity() {
        Familiarity::Suspect(_) => Restriction::Suspect,
        _ if !for_trust => Restriction::Rule,
        _ if login.assessment.after_misuse => Restriction::Misuse,
        Familiarity::Unproven(_) if !standing_falls_short(login) => Restriction::Unproven,
        Familiarity::Unfamiliar if !standing_falls_short(login) => Restriction::Unfamiliar,
        _ => Restriction::Standing,
    }
}

/// Whether a familiar origin or a proof would not have helped.
fn standing_falls_short(login: &JudgedLogin) -> bool {
    let standing = login.assessment.standing;
    let roles = login.decision.roles.values();
    roles
        .filter(|role| role.status == Status::OutsideInterval)
        .all(|role| {
            reason::nearest_interval(role, standing)
                .is_some_and(|range| range.low.exceeds(standing))
        })
}

/// What the withheld roles would have opened at a gate, and no active role does.
pub fn refused(policy: &Policy, login: &JudgedLogin) -> Vec<String> {
    let roles = login
        .decision
        .withheld()
        .filter_map(|name| policy.roles.get(name));
    let mut refused = Vec::new();
    for (listed, requests) in roles.flat_map(|role| &role.permissions) {
        let services = policy.host.gate.iter().filter(|gate| {
            (listed == "*" || listed == *gate) && is_gated(policy, login.user, gate)
        });
        for service in services {
            for request in requests {
                let (request, action) = match service.as_str() {
                    "sudo" => ("run", service.clone()),
                    "su" if request != "*" => (request.as_str(), format!("su to {request}")),
                    "su" => ("*", service.clone()),
                    _ => continue,
                };
                if login
                    .decision
                    .granting_role(policy, service, request)
                    .is_none()
                {
                    refused.push(action);
                }
            }
        }
    }
    refused.extend(login.turned_away.then(|| "the login itself".to_owned()));
    refused.sort();
    refused.dedup();
    refused
}

fn why(policy: &Policy, login: &JudgedLogin) -> String {
    let mut assessment = login.assessment.clone();
    if restriction(login) == Restriction::Standing {
        assessment.footing = Familiarity::Familiar;
    }
    let (decision, assessment) = (&login.decision, &assessment);
    let first_withheld = decision.withheld().next();
    match first_withheld.and_then(|name| decision.roles.get_key_value(name)) {
        Some((name, role)) => reason::role(name, role, assessment),
        None if login.turned_away => {
            reason::refusal(policy, decision, assessment, login.service, "login")
        }
        None => reason::trust(assessment),
    }
}
