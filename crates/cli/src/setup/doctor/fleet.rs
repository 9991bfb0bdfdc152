//! The link to the fleet.

use tarbac_exchange::Health;
use tarbac_host::State;

use super::diagnosis::Diagnosis;
use crate::output::page::{listed, minute};

pub(super) fn check(state: &State, found: &mut Diagnosis) -> anyhow::Result<()> {
    let Some(fleet) = &state.policy.host().fleet else {
        return Ok(());
    };
    let health = Health::read(&state.paths)?;
    if let Some(fault) = health.fault(state.now) {
        let last = health
            .last_connected
            .map_or("not since boot".into(), minute);
        found.finding(
            "fleet-link",
            format!("this host decides without fresh news of its peers: {fault} (last connected: {last})"),
            "systemctl enable --now tarbac-fleet, and read: journalctl -u tarbac-fleet",
        );
    } else if health.link.unsent + health.link.behind > 0 {
        let (unsent, behind) = (health.link.unsent, health.link.behind);
        let message = format!("the fleet link has {unsent} reports to send and {behind} to read");
        found.note("fleet-backlog", message, "none, unless it lasts");
    }
    let faults = health.dropped.iter().filter(|(why, _)| why.is_fault());
    let faults: Vec<String> = faults
        .map(|(why, n)| format!("{n} {}", why.name()))
        .collect();
    if !faults.is_empty() {
        found.note(
            "fleet-dropped",
            format!("peers' messages were dropped since boot: {}", listed(faults)),
            "find the sender under peer-dropped in the auth log; after mending a clock, restart tarbac-fleet",
        );
    }
    if fleet.peers.is_empty() {
        found.note(
            "fleet-no-peers",
            "this host publishes, and hears nobody",
            "add [[fleet.peers]] to the policy",
        );
    }
    Ok(())
}
