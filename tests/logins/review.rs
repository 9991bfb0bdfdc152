//! The access review, and what needs action in a report.

use serde_json::{Value, json};
use tarbac_testbed::{Host, password_of};

use crate::faults::{install_c, wait_until_folded};
use crate::proof::Owner;
use crate::requests::request;
use crate::{ELSEWHERE, HOME, USERS, office};

const WITH_DIRECTORY: &str = r#"
version = 1
[host]
mode = "enforcing"
[roles.database]
members = ["%dba"]
groups = ["ops"]
permissions = { sudo = ["run"] }
"#;

const OFFICE: &str = r#"
version = 1
[host]
mode = "enforcing"
familiar_origins = ["127.0.10.0/24"]
[proof]
[users.alice]
initial_trust = 0.9
[users.bob]
initial_trust = 0.9
[roles.operator]
permissions = { sudo = ["run"] }
[roles.admin]
members = ["alice", "left"]
inherits = ["operator"]
delegable = true
[roles.builder]
members = ["bob"]
groups = ["builders"]
[roles.payer]
members = ["bob"]
activation = "manual"
approval = { by = ["alice"], count = 1 }
[[separation]]
name = "build-or-pay"
kind = "dynamic"
roles = { builder = 0.1, payer = 0.1 }
"#;

/// The fields at these JSON pointers, of each item of a list.
fn picked(list: &Value, pointers: &[&str]) -> Value {
    let fields = |row: &Value| -> Value {
        let field = |pointer: &&str| row.pointer(pointer).cloned().unwrap_or_default();
        pointers.iter().map(field).collect()
    };
    list.as_array()
        .expect("a list")
        .iter()
        .map(fields)
        .collect()
}

#[test]
fn a_directorys_members_are_reviewed_by_primary_group_too_and_two_hosts_merge() {
    let Some(host) = Host::start(WITH_DIRECTORY, &["bob"]) else {
        return;
    };
    let (source, library) = (
        include_str!("programs/directory.c"),
        "/usr/lib/libnss_corp.so.2",
    );
    install_c(&host, source, &["-shared", "-fPIC"], library);
    host.root(
        r"set -e; sed -i '/^\(passwd\|group\):/s/$/ corp/' /etc/nsswitch.conf
        systemctl restart ssh tarbacd; mkdir /home/gwen; install -d -o dora /srv/dora/.ssh
        install -o dora /opt/testbed/key.pub /srv/dora/.ssh/authorized_keys",
    )
    .ok();
    host.sudoers("%ops ALL=(ALL) NOPASSWD: ALL");
    let assigned = || host.root("tarbac who database --json").json()["assigned"].clone();
    assert_eq!(assigned(), json!(["%dba", "finn", "gwen"]));
    host.ssh("dora").from(HOME).key().run("sudo true").ok();
    assert_eq!(assigned(), json!(["%dba", "dora", "finn", "gwen"]));
    for command in ["who database", "review", "review --csv", "review --html"] {
        host.root(&format!("tarbac {command}"))
            .says("%dba may be missing: the directory (corp) does not list its users")
            .ok();
    }

    host.root(
        "set -e; cd /tmp; tarbac review --json >a.json; touch /run/enumerate
        tarbac review --json --host twin >b.json",
    )
    .ok();
    assert_eq!(assigned(), json!(["%dba", "dora", "erik", "finn", "gwen"]));
    let merged = host
        .as_user("bob", "tarbac review --merge /tmp/?.json --json")
        .json();
    assert_eq!(
        picked(&merged["hosts"], &["/host", "/complete"]),
        json!([["testbed", false], ["twin", true]])
    );
    assert_eq!(
        picked(
            &merged["rows"],
            &["/host", "/user", "/held/0/how", "/last_use/action"]
        ),
        json!([
            ["testbed", "dora", "primary_group", "sudo run"],
            ["testbed", "finn", "group", null],
            ["testbed", "gwen", "group", null],
            ["twin", "dora", "primary_group", "sudo run"],
            ["twin", "erik", "primary_group", null],
            ["twin", "finn", "group", null],
            ["twin", "gwen", "group", null],
        ])
    );
    host.as_user("bob", "tarbac review")
        .says("only root")
        .fails();
}

#[test]
fn the_review_shows_use_delegations_approvals_and_conflicts() {
    let Some(host) = Host::start(OFFICE, USERS) else {
        return;
    };
    let (mut alice, mut bob) = (
        host.ssh("alice").from(HOME).open(),
        host.ssh("bob").from(HOME).open(),
    );
    alice
        .run("tarbac delegate admin --to bob --for 1h --reason '<b>holiday'")
        .ok();
    assert!(bob.can_sudo());
    let id = request(&mut bob, "payer --reason wages");
    host.root("tarbac report")
        .says(&format!("tarbac approve {id}"));
    alice
        .run(&format!("tarbac approve {id} && tarbac revoke admin"))
        .ok();
    bob.answer("tarbac activate payer -- true", &[&password_of("bob")])
        .ok();
    host.root("tarbac enrol alice").ok();

    let rows = &host.root("tarbac review --json").json()["rows"];
    assert_eq!(
        picked(
            rows,
            &[
                "/user",
                "/role",
                "/state",
                "/last_use/kind",
                "/unused",
                "/can_prove"
            ]
        ),
        json!([
            ["alice", "admin", "held", null, true, true],
            ["alice", "operator", "held", null, true, true],
            ["bob", "admin", "ended", "gate", false, false],
            ["bob", "builder", "held", "login", false, false],
            ["bob", "operator", "ended", "gate", false, false],
            ["bob", "payer", "held", "activation", false, false],
            ["left", "admin", "no_account", null, null, null],
            ["left", "operator", "no_account", null, null, null],
        ])
    );
    assert_eq!(
        rows[4]["held"],
        json!([{"through": "admin", "how": "delegation", "group": null, "delegator": "alice"}])
    );
    assert_eq!(rows[0]["delegations"], rows[2]["delegations"]);
    assert!(rows[0]["delegations"][0]["revoked"].is_string());
    assert_eq!(rows[5]["approvals"][0]["approved_by"], json!(["alice"]));
    assert_eq!(rows[5]["conflicts"][0]["with"], json!(["builder"]));
    host.root("tarbac review --html")
        .says("&lt;b&gt;holiday")
        .says("1 login, no use");

    let earlier = host.root("tarbac review --json --until 1h").json();
    let earlier = picked(
        &earlier["rows"],
        &["/last_used", "/delegations/0", "/approvals/0"],
    );
    assert_eq!(earlier, json!(vec![[(); 3]; 6]));

    wait_until_folded(&host);
    host.root("systemctl stop tarbacd; sed -i /^bob:/d /etc/passwd")
        .ok();
    let rows = &host.root("tarbac review --json").json()["rows"];
    assert_eq!(
        picked(rows, &["/user", "/state", "/last_use/kind"])[5],
        json!(["bob", "no_account", "activation"])
    );
}

#[test]
fn the_report_shows_proofs_and_wrong_codes() {
    let Some(owner) = Owner::enrolled("reported") else {
        return;
    };
    let mut away = owner.from(1).open();
    away.answer("tarbac prove", &["00000x", &owner.recovery_codes[0]])
        .ok();
    let report = owner.root("tarbac report --json").json();
    for (list, factor) in [("proofs", "recovery-code"), ("wrong_codes", "code")] {
        let rows = picked(&report[list], &["/user", "/factor"]);
        assert!(
            rows.as_array()
                .unwrap()
                .contains(&json!(["reported", factor])),
            "{rows}"
        );
    }
}

#[test]
fn the_report_asks_for_action_on_an_incident_until_it_is_over() {
    let Some(host) = office() else { return };
    host.ssh("alice").from(ELSEWHERE).guess(10);
    let intruder = host.ssh("alice").from(ELSEWHERE).open();
    host.root("tarbac trust suspend bob --reason leaving").ok();
    let report = |options: &str| host.root(&format!("tarbac report --json {options}")).json();
    assert_eq!(report("")["host"], "testbed");
    assert_eq!(
        picked(&report("")["needs_action"], &["/next"]),
        json!([["tarbac incident alice"], ["tarbac incident bob"]])
    );
    assert_eq!(report("--until 1h")["incidents"], json!([]));

    host.root("tarbac trust clear alice; tarbac trust resume bob")
        .ok();
    let after = report("");
    assert_eq!(
        picked(&after["needs_action"], &["/what"]),
        json!([["1 open suspect session"]])
    );
    let incidents = after["incidents"].as_array().expect("a list");
    assert_eq!(
        incidents
            .iter()
            .filter(|it| it["ended"].is_string())
            .count(),
        3
    );
    drop(intruder);
}
