//! Tries each gate, where the other checks only read.

use std::collections::BTreeSet;

use tarbac_analysis::words;
use tarbac_host::Identity;
use tarbac_model::{ESCALATING_SERVICES, Host, Members, Opinion, Policy, base_service};
use tarbac_setup::pam::Config;
use tarbac_setup::{Gate, PROBE_USER, probe_gate};

use super::diagnosis::Diagnosis;
use crate::system::roads::{self, groups};

/// Findings after which a trial could only say the same again.
const UNWIRED: [&str; 4] = [
    "not-enabled",
    "module-missing",
    "missing-hook",
    "stack-order",
];

/// The gates that refused a session with no trust.
pub(super) fn shut(config: &Config, host: &Host, found: &mut Diagnosis) -> BTreeSet<String> {
    if found.findings.iter().any(|it| UNWIRED.contains(&it.code)) {
        return BTreeSet::new();
    }
    let installed = Vec::from_iter(roads::programs().iter().filter_map(|it| it.service));
    let mut services: BTreeSet<&str> = config.names().chain(installed.clone()).collect();
    for (gate, login) in [("sudo", "sudo-i"), ("su", "su-l")] {
        services.extend(installed.contains(&gate).then_some(login));
    }
    services.retain(|service| host.gates(service));
    let mut shut: BTreeSet<&str> = services.iter().map(|it| base_service(it)).collect();
    for service in services {
        let mut is_shut = false;
        found.examine(&format!("the {service} gate"), |found| {
            is_shut = judge(service, probe_gate(service)?, found);
            Ok(())
        });
        if !is_shut {
            shut.remove(base_service(service));
        }
    }
    shut.into_iter().map(str::to_owned).collect()
}

fn judge(service: &str, gate: Gate, found: &mut Diagnosis) -> bool {
    let tried = format!("tried as {PROBE_USER}, who has no trust, PAM service {service}");
    let look = "tarbac enable; if this stays, the auth log says why the module did not run";
    match gate {
        Gate::Shut => return true,
        Gate::Bypassed => found.finding("gate-bypassed", format!("{tried} said yes"), look),
        Gate::NotReached => {
            let message = format!("{tried} ended before the module had decided");
            found.finding("gate-not-reached", message, look);
        }
        Gate::OpenToAll if ESCALATING_SERVICES.contains(&base_service(service)) => found.finding(
            "gate-open-to-all",
            format!("{tried} is permitted by the policy"),
            "with tarbac edit, give a min_trust to each role whose members are \"*\"",
        ),
        Gate::OpenToAll => {}
    }
    false
}

/// A role with no bar is right for a service account, and opens the gate to a guesser otherwise.
pub(super) fn without_bar(policy: &Policy, found: &mut Diagnosis) -> anyhow::Result<()> {
    for (name, role) in &policy.roles {
        let opens = |gate: &&str| {
            policy.host.gates(gate) && (role.permits(gate, "run") || role.permits(gate, "root"))
        };
        let gates = Vec::from_iter(ESCALATING_SERVICES.into_iter().filter(opens));
        if gates.is_empty() || !role.interval.contains(Opinion::UNKNOWN) {
            continue;
        }
        let mut people: Members = role.members.clone();
        for user in &role.members.users {
            if Identity::by_name(user)?.is_none_or(|who| groups::is_unattended(&who)) {
                people.users.remove(user);
            }
        }
        if people != Members::default() && role.proof_within.is_none() && role.approval.is_none() {
            let (gates, people) = (words::some(gates), words::some(words::members(&people)));
            found.note(
                "role-without-bar",
                format!("role {name} opens {gates} to {people} at any trust, a guesser's too"),
                format!("with tarbac edit, give role {name} min_trust = 0.5"),
            );
        }
    }
    Ok(())
}
