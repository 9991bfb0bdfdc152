//! The manual's steps, under the distribution's own unit for nats-server.

use tarbac_testbed::{Debian, Host};

use crate::rig::{NODE_ENVIRONMENT, SERVERS, await_too_few_nodes, eventually};

#[test]
#[ignore = "make test-fleet"]
fn the_manuals_steps_start_a_server_that_takes_up_a_new_host() {
    let Some(server) = Host::builder().debian(Debian::Trixie).boot() else {
        return;
    };
    let blocks = include_str!("../../../../docs/fleet.md").split("```");
    let mut scripts = blocks.filter_map(|block| block.strip_prefix("sh\n"));
    let steps = scripts
        .find(|script| script.contains("nats-server"))
        .unwrap();
    let await_log = |words: &str| {
        let log = || server.root("journalctl -u nats-server").ok();
        eventually(words, || log().contains(words));
    };
    server
        .root(&format!(
            "set -e; tarbac-fleet init ~/fleet {SERVERS}
            systemctl unmask nats-server; mkdir /etc/nats; cp -r ~/fleet/servers/node1 /etc/nats
            {steps}"
        ))
        .ok();
    await_log("Listening for route connections");
    server
        .root("cat /proc/$(systemctl show -P MainPID nats-server)/environ")
        .says(NODE_ENVIRONMENT);
    // One server elects no leader.
    await_too_few_nodes(&server, "~/fleet", "temporarily unavailable");
    server
        .root(
            "set -e; tarbac-fleet enrol ~/fleet web1
            cp ~/fleet/servers/node1/hosts.conf /etc/nats/node1; systemctl reload nats-server",
        )
        .ok();
    await_log("Reloaded: authorization users");
}
