//! Gates that nobody could pass, and permissions that no gate asks for.

use std::collections::BTreeSet;

use tarbac_model::{Mode, Policy, Role, Status, TrustInterval, base_service};
use tarbac_policy::Item;

use super::finding::{Finding, Level, key};
use crate::people::Class;
use crate::{Accounts, best_standing, reach};

/// The request that a gate makes. That of su is whichever account is the target.
fn request_at(gate: &str) -> Option<&'static str> {
    match gate {
        "sudo" => Some("run"),
        "su" => None,
        _ => Some("login"),
    }
}

fn opens(role: &Role, gate: &str) -> bool {
    let mut targets = role.permissions.values().flatten();
    match request_at(gate) {
        Some(request) => role.permits(gate, request),
        None => targets.any(|target| role.permits(gate, target)),
    }
}

/// The policy as it is in each role's most favourable circumstances.
fn at_its_easiest(policy: &Policy) -> Policy {
    let mut parts = policy.clone().into_parts();
    for role in parts.roles.values_mut() {
        let easiest = reach::easiest(role);
        if easiest.is_none() {
            role.permissions.clear();
        }
        role.interval = easiest.unwrap_or(role.interval);
        role.when.clear();
    }
    Policy::new(parts).unwrap_or_default()
}

fn could_pass(easiest: &Policy, class: &Class, gate: &str) -> bool {
    let person = &class.people[0];
    let best = best_standing(class.initial_trust, &easiest.trust);
    let in_reach = |range: TrustInterval| !range.is_empty() && !range.low.exceeds(best);
    easiest.host.exempt.contains(&person.name)
        || (person.decision(easiest).roles.iter()).any(|(name, outcome)| {
            opens(&easiest.roles[name], gate)
                && !matches!(outcome.status, Status::StaticConflict(_))
                && outcome
                    .routes
                    .iter()
                    .filter_map(|r| r.interval)
                    .any(in_reach)
        })
}

pub(super) fn check(
    policy: &Policy,
    accounts: &Accounts,
    classes: &[Class],
    found: &mut Vec<Finding>,
) {
    let easiest = at_its_easiest(policy);
    let is_root =
        |name: &str| name == "root" || accounts.users.get(name).is_some_and(|a| a.is_root);
    let passable = |gate: &str, existing_only: bool| {
        classes.iter().any(|class| {
            let mut people = class.people.iter().filter(|person| !is_root(&person.name));
            people.any(|person| {
                let grouped = !person.is_placeholder() && !person.groups.is_empty();
                !existing_only
                    || person.name == "*"
                    || grouped
                    || accounts.users.contains_key(&person.name)
            }) && could_pass(&easiest, class, gate)
        })
    };
    let gates: BTreeSet<&str> = policy.host.gate.iter().map(|g| base_service(g)).collect();
    for gate in &gates {
        let (serious, why) = if !passable(gate, false) {
            (true, "no role that permits it is within anyone's reach")
        } else if accounts.is_own_host && !passable(gate, true) {
            (
                policy.host.mode == Mode::Enforcing,
                "the roles that permit it have no members on this host",
            )
        } else {
            continue;
        };
        // Closing su is a common choice where sudo is the way to root.
        let meant =
            *gate == "su" && (!gates.contains("sudo") || passable("sudo", accounts.is_own_host));
        let request = request_at(gate).unwrap_or("root");
        found.push(Level::finding_if(serious && !meant).of(
            "closed-gate",
            Item::Host("gate"),
            format!("nobody but root could pass the {gate} gate: {why}"),
            format!("give someone a role with permissions = {{ {gate} = [\"{request}\"] }}, or take {gate} out of gate"),
        ));
    }
    for (name, role) in &policy.roles {
        for (service, requests) in &role.permissions {
            let gate = base_service(service);
            if let Some(request) = request_at(gate).filter(|_| gates.contains(gate))
                && !requests.is_empty()
                && !role.permits(gate, request)
            {
                found.push(Level::Finding.of(
                    "unasked-permission",
                    key(name, "permissions"),
                    format!("role {name} does not open the {gate} gate, which only ever asks for \"{request}\""),
                    format!("write {service} = [\"{request}\"]"),
                ));
            }
        }
    }
}
