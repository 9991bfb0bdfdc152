//! Lost nodes and cut links: logins go on, and nothing is lost.

use tarbac_testbed::{Host, SHARED};

use crate::rig::{
    HOME, await_too_few_nodes, create_stream, eventually, health, start_nodes, status,
};
use crate::{await_suspension, with_fleet};

fn await_link_down(host: &Host) {
    eventually("the link is down", || {
        health(host)["link"]["server"].is_null()
    });
    host.root("tarbac doctor --json").says("fleet-link").fails();
}

fn await_metric(host: &Host, line: &str) {
    eventually(line, || {
        host.read_file("/run/tarbac/tarbac.prom")
            .lines()
            .any(|found| found == line)
    });
}

#[test]
#[ignore = "make test-fleet"]
fn reports_travel_after_the_loss_of_a_node() {
    with_fleet(|rig| {
        rig.veteran_of_a("frank");
        let link = health(&rig.b);
        let node = link["link"]["server"].as_str().unwrap();
        rig.cluster
            .root(&format!("systemctl kill -s KILL {node}"))
            .ok();
        rig.a.root("tarbac trust suspend frank").ok();
        await_suspension(&rig.b, "frank", true);
        start_nodes(&rig.cluster, node.trim_start_matches("node"));
        rig.await_links();
    });
}

#[test]
#[ignore = "make test-fleet"]
fn hosts_decide_without_any_node_and_refill_a_cluster_that_lost_its_disks() {
    with_fleet(|rig| {
        rig.veteran_of_a("grace");
        rig.cluster
            .root("systemctl kill -s KILL node1 node2 node3")
            .ok();
        await_link_down(&rig.b);
        let mut on_b = rig.b.ssh("grace").from(HOME).open();
        assert!(on_b.can_sudo());
        await_metric(&rig.b, "tarbac_fleet_up 0");
        rig.a
            .root("tarbac trust suspend grace && systemctl restart tarbacd tarbac-fleet")
            .ok();
        assert!(on_b.can_sudo());

        rig.cluster.root("rm -r /var/lib/nats/node?").ok();
        start_nodes(&rig.cluster, "1 2");
        let fleet = format!("{SHARED}/fleet");
        await_too_few_nodes(&rig.cluster, &fleet, "no suitable peers");
        start_nodes(&rig.cluster, "3");
        // What `create_stream` falls back on must work too.
        rig.cluster.root("systemctl restart node1 node2 node3").ok();
        create_stream(&rig.cluster);
        await_suspension(&rig.b, "grace", true);
        assert!(!on_b.can_sudo());
        rig.await_links();
        await_metric(&rig.b, "tarbac_fleet_up 1");
        assert!(
            !rig.b
                .root("tarbac doctor --json")
                .text()
                .contains("fleet-link")
        );
    });
}

#[test]
#[ignore = "make test-fleet"]
fn a_partition_heals_with_nothing_lost_either_way() {
    with_fleet(|rig| {
        rig.veteran_of_a("heidi");
        rig.hosts().iter().for_each(|host| host.add_user("ivan"));
        // Frozen relays swallow packets, as a real partition does.
        let relays = "relay1.service relay2.service relay3.service";
        rig.b
            .root(&format!(
                "systemctl start {relays} && systemctl kill -s STOP {relays}"
            ))
            .ok();
        rig.a.root("tarbac trust suspend heidi").ok();
        rig.b.root("tarbac trust suspend ivan").ok();
        await_link_down(&rig.b);
        assert!(rig.b.ssh("heidi").from(HOME).open().can_sudo());
        assert_eq!(status(&rig.a, "ivan")["suspended"], false);

        rig.b.root(&format!("systemctl kill -s CONT {relays}")).ok();
        await_suspension(&rig.b, "heidi", true);
        await_suspension(&rig.a, "ivan", true);
        await_suspension(&rig.c, "ivan", true);
    });
}
