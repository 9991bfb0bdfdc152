//! `[users."%group"]` and `[[members]]`. A group that is taken out of /etc/group stands for an outage.

use serde_json::{Value, json};
use tarbac_testbed::{Host, wait_until};

use crate::shared::{status, times};
use crate::{ELSEWHERE, HOME};

const POLICY: &str = r#"
version = 1
host.mode = "enforcing"

[proof]

[users."%crew"]
initial_trust = 0.9
familiar_origins = ["127.0.10.0/24"]

[roles.operator]
members = ["alice", "bob"]
groups = ["ops"]
min_trust = 0.8
on_loss = "terminate"
permissions = { sudo = ["run"] }

[roles.trainee]
members = ["alice", "bob"]
groups = ["trainees"]
max_trust = 0.5
"#;

const OUTAGE: &str = "grep ^crew: /etc/group >/root/crew; sed -i /^crew:/d /etc/group";
const RECOVERY: &str = "cat /root/crew >>/etc/group";

/// alice and carol are in the crew, and bob is not.
fn host() -> Option<Host> {
    let builder = Host::builder().users(&["alice", "bob", "carol"]);
    builder
        .prepare("groupadd -U alice,carol crew")
        .policy(POLICY)
        .boot()
}

fn await_fold(host: &Host) {
    wait_until("the daemon has folded every event", || {
        host.root("find /var/lib/tarbac/spool -mindepth 2 | wc -l")
            .ok()
            == "0"
    });
}

fn t(opinion: &Value) -> String {
    format!("{:.2}", opinion[0].as_f64().unwrap())
}

/// Misuse that was weighed without the group's 0.9 would leave 0.8, and with no group's trust 0.
#[track_caller]
fn assert_outweighs_the_groups_trust(host: &Host, user: &str) {
    let standing = status(host, user)["standing"][0].as_f64().unwrap();
    assert!((0.3..0.5).contains(&standing), "{standing}");
}

#[test]
fn a_groups_member_is_trusted_on_their_first_login_and_every_command_says_the_same() {
    let Some(host) = host() else { return };
    host.root("tarbac enrol alice").ok();
    let explained = host
        .root(&format!("tarbac explain alice --from {HOME} --json"))
        .json();
    assert_eq!(
        (t(&explained["trust"]), &explained["active"]),
        ("0.90".into(), &json!(["operator"]))
    );

    // She is enrolled, so only a login from a familiar origin earns anything.
    let mut alice = host.ssh("alice").from(HOME).open();
    assert!(alice.has_group("ops") && alice.can_sudo());
    assert!(!host.ssh("bob").from(HOME).open().can_sudo());
    await_fold(&host);
    let found = status(&host, "alice");
    assert_eq!(t(&found["initial_trust"]), "0.90");
    assert!(found["standing"][0].as_f64().unwrap() > 0.902, "{found}");
    let login = |user: &str| {
        let history = host.root(&format!("tarbac history {user} --json")).json();
        let mut events = history["events"].as_array().unwrap().iter();
        t(&events.find(|it| it["trust"].is_array()).unwrap()["trust"])
    };
    assert_eq!(login("alice"), "0.90");
    let report = host.root("tarbac report --json").json()["withheld"].to_string();
    let replay = "tarbac replay --policy /etc/tarbac/policy.toml --json /var/log/auth.log";
    let replayed = host
        .root(&format!("{replay} | grep '\"login\"' | grep alice"))
        .json();
    assert_eq!(
        (t(&replayed["session_trust"]), &replayed["active"]),
        ("0.90".into(), &json!(["operator"]))
    );
    assert!(report.contains("bob"), "{report}");
    host.root("tarbac check").ok();

    // Imported misuse is weighed against the group's trust too. useradd would begin a new history.
    host.root(
        r#"echo "dave:x:2001:$(getent group crew | cut -d: -f3)::/:/bin/bash" >>/etc/passwd
        echo "$(date -ud -2hours +%FT%T+00:00) h sudo:     dave : 10 incorrect password attempts ;" \
            "TTY=pts/0 ; PWD=/ ; USER=root ; COMMAND=/bin/true" >/root/old.log
        tarbac import /root/old.log"#,
    )
    .ok();
    assert_outweighs_the_groups_trust(&host, "dave");

    // Another team's file makes carol an operator.
    host.write_file(
        "/root/.source",
        "[[members]]\nrole = 'operator'\nadd = ['carol']\n",
    );
    assert!(!host.ssh("carol").from(HOME).open().can_sudo());
    host.root("tarbac check --drop-in /root/.source --as /etc/tarbac/policy.d/web.toml")
        .ok();
    host.root("install -D -m 644 /root/.source /etc/tarbac/policy.d/web.toml")
        .ok();
    assert!(host.ssh("carol").from(HOME).open().can_sudo());
    assert!(!host.ssh("carol").from(ELSEWHERE).open().can_sudo());

    // Leaving the group ends the session, and does not rewrite what her login was.
    host.root("gpasswd -d alice crew").ok();
    wait_until("alice's session has ended", || !alice.is_alive());
    assert!(!host.ssh("alice").from(HOME).open().can_sudo());
    assert_eq!(login("alice"), "0.90");
}

#[test]
fn while_a_group_does_not_resolve_nobody_gains_and_no_session_ends() {
    let Some(host) = host() else { return };
    let groups = |user| host.ssh(user).from(HOME).run("id -Gn").ok();
    let mut before = host.ssh("alice").from(HOME).open();
    assert!(before.has_group("ops") && !before.has_group("trainees"));
    assert_eq!(groups("bob"), "bob trainees");

    host.root(OUTAGE).ok();
    assert_eq!(groups("alice"), "alice");
    assert!(!before.can_sudo());
    host.root("tarbac doctor")
        .says("group crew does not resolve");
    // An admin's act has the daemon check every session, and bob's shows when it has.
    host.root("tarbac trust set bob 0.95").ok();
    host.root("echo 'host.familiar_origins = \"127.0.11.0/24\"' | install -D -m 644 /dev/stdin /etc/tarbac/policy.d/a.toml").ok();
    let mut bob = host.ssh("bob").from("127.0.11.1").open();
    assert!(bob.has_group("ops"));
    host.root("tarbac trust suspend bob --reason test").ok();
    wait_until("bob's session has ended", || !bob.is_alive());
    assert!(before.is_alive());

    // Misuse by a member whom the host has never seen is not outweighed when the group is back.
    let wrong = times(10, "echo wrong | sudo -Sk true");
    host.ssh("carol").from(HOME).run(&wrong).fails();
    await_fold(&host);
    host.root(RECOVERY).ok();
    assert_outweighs_the_groups_trust(&host, "carol");
    assert!(before.can_sudo());
}
