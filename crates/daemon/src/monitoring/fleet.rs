//! The fleet link's metrics.

use tarbac_exchange::Health;
use tarbac_host::State;

use super::metrics::Exposition;

pub fn describe(state: &State, page: &mut Exposition) {
    if state.policy.host().fleet.is_none() {
        return;
    }
    let health = Health::read(&state.paths).unwrap_or_default();
    let is_up = health.fault(state.now).is_none();
    let faults = health.dropped.iter().filter(|(why, _)| why.is_fault());
    let gauges = [
        ("up", "1 while reports flow both ways.", is_up.into()),
        (
            "peers",
            "Peers of which a report is held.",
            health.peers as u64,
        ),
        (
            "unsent",
            "Reports that the cluster has not confirmed.",
            health.link.unsent,
        ),
        ("behind", "Messages not read yet.", health.link.behind),
        (
            "accepted",
            "Peers' messages accepted since boot.",
            health.accepted,
        ),
        (
            "dropped",
            "Bad messages dropped since boot.",
            faults.map(|(_, count)| count).sum(),
        ),
    ];
    for (name, help, value) in gauges {
        page.gauge(&format!("tarbac_fleet_{name}"), help, value);
    }
}
