//! `--json` on the commands that change the host, what `enable` says, and `enforce --policy`.

use serde_json::{Value, json};
use tarbac_testbed::{Host, Output, wait_until};

use crate::proof::Owner;
use crate::{HOME, POLICY, USERS, requests};

#[track_caller]
fn changed(output: Output) -> bool {
    output.ok();
    let changed = output.json()["changed"].as_bool();
    changed.unwrap_or_else(|| panic!("expected changed: {output}"))
}

/// Runs it twice, and returns the first answer.
#[track_caller]
fn changes_once(host: &Host, command: &str) -> Value {
    let run = || host.root(&format!("{command} --json"));
    let first = run();
    assert!(changed(first.clone()), "{first}");
    let second = run();
    assert!(!changed(second.clone()), "{second}");
    first.json()
}

#[test]
fn setting_a_host_up_says_what_has_changed_and_a_second_time_nothing() {
    let Some(host) = Host::builder().users(USERS).boot() else {
        return;
    };
    assert!(!changed(host.root("tarbac init --json")));
    let proposed = changes_once(&host, "tarbac init --write");
    assert_eq!(
        proposed["policy"],
        host.read_file("/etc/tarbac/policy.toml")
    );
    host.write_file("/root/new", POLICY.replace("enforcing", "permissive"));
    changes_once(&host, "EDITOR='cp /root/new' tarbac edit");

    assert!(changed(host.root("tarbac enable --dry-run --json")));
    let enabled = changes_once(&host, "tarbac enable");
    assert_eq!(
        json!([enabled["mode"], enabled["groups"], enabled["daemon"]]),
        json!(["permissive", ["ops"], "start"])
    );
    host.root("systemctl disable tarbacd").ok();
    changes_once(&host, "tarbac enable");
    changes_once(&host, "tarbac enable --door");

    let trial = host.root("tarbac enforce --json").json();
    assert!(trial["changed"] == true && trial["until"].is_string());
    let refused = host.root("tarbac enforce --confirm --json");
    assert!(refused.status == 1 && refused.json()["changed"] == false);
    let mut alice = host.ssh("alice").from(HOME).open();
    let confirmed = alice.sudo("tarbac enforce --confirm --json");
    confirmed.says(r#""changed":true"#).ok();
    assert!(!changed(host.root("tarbac enforce --json")));
    host.root("groupadd docker -U alice").ok();
    changes_once(&host, "tarbac adopt docker");
    changes_once(&host, "tarbac enforce --off");
    assert_eq!(changes_once(&host, "tarbac disable")["daemon"], "stop");
}

#[test]
fn enable_and_disable_sum_up_and_keep_the_lines_for_verbose() {
    let Some(host) = Host::builder().users(USERS).boot() else {
        return;
    };
    host.write_policy(POLICY);
    let said = host.root("tarbac enable --door");
    said.says("Set the module up in")
        .says("Created the role group ops.")
        .says("Started tarbacd.")
        .says("Set up the door");
    assert!(said.ok().lines().count() <= 8, "{said}");
    let said = host.root("tarbac disable");
    said.says("Took the module out of").says("Stopped tarbacd.");
    assert!(!said.ok().contains("pam_tarbac.so"), "{said}");
    host.root("tarbac enable --verbose")
        .says("+ auth optional pam_tarbac.so")
        .ok();
}

#[test]
fn a_change_to_an_account_that_is_already_so_is_no_change() {
    let policy = POLICY.replace("min_trust", "delegable = true\nmin_trust");
    let Some(host) = Host::start(&policy, USERS) else {
        return;
    };
    host.ssh("bob").guess(12);
    host.ssh("bob").run("true").ok();
    for command in [
        "clear bob",
        "set bob 0.7",
        "set bob 0.8",
        "suspend bob",
        "suspend bob --logins",
        "resume bob",
        "approve bob 192.0.2.7",
        "disown bob 192.0.2.7",
        "approve bob 192.0.2.7",
    ] {
        changes_once(&host, &format!("tarbac trust {command}"));
    }
    let set = host.root("tarbac trust set bob 0.82");
    set.says("Set bob's standing to 0.82.");
    assert!(changed(host.root("tarbac enrol bob --json")));
    changes_once(&host, "tarbac enrol bob --remove");

    let alice = |command: &str| {
        let login = host.ssh("alice").from(HOME).key();
        login.run(&format!("tarbac {command} --json"))
    };
    assert!(changed(alice("trust vouch postgres")));
    assert!(changed(alice("delegate operator --to postgres --for 1h")));
    for command in ["revoke operator", "trust forget bob 192.0.2.7"] {
        let run = || host.root(&format!("tarbac {command} --json"));
        assert!(changed(run()));
        let again = run();
        assert!(again.status == 1 && again.json()["changed"] == false);
        assert!(again.json()["refused"].is_string());
    }

    host.root(
        "echo \"$(date -Is) testbed sshd[9]: Failed password for alice from 192.0.2.9 port 9 ssh2\" >/root/log",
    )
    .ok();
    changes_once(&host, "tarbac import /root/log");
    assert!(changed(host.root("tarbac backup /root/saved --json")));
    assert!(changed(host.root("tarbac restore /root/saved --json")));
    host.root("systemctl stop tarbacd").ok();
    changes_once(&host, "tarbac backup /root/saved");
}

#[test]
fn a_request_and_its_answer_change_the_host_once() {
    let Some(host) = requests::host_with("") else {
        return;
    };
    let ann = Owner::new(&host, "ann").enrol();
    let mut away = ann.from(1).open();
    let id = requests::request(&mut away, "--reason paged");
    let withdraw = format!("tarbac request --withdraw {id} --json");
    assert!(changed(away.run(&withdraw)));
    assert!(!changed(away.run(&withdraw)));
    for answer in ["deny --no-suspicion", "approve"] {
        let made = away.run("tarbac request --reason paged --json").json();
        assert_eq!(made["changed"], true);
        let answer = format!("tarbac {answer} {} --json", made["id"]);
        assert!(changed(host.root(&answer)));
        assert_eq!(host.root(&answer).json()["changed"], false);
    }
}

#[test]
fn a_new_policy_stays_only_if_confirmed_and_else_the_former_one_comes_back() {
    let builder = Host::builder().without_systemd().users(USERS);
    let Some(host) = builder.policy(POLICY).boot() else {
        return;
    };
    let files = || {
        host.root("shopt -s nullglob; cd /etc/tarbac; tail -n +1 policy.toml policy.d/*")
            .ok()
    };
    let login = || host.ssh("alice").from(HOME).open();
    let push = "tarbac enforce --policy /root/new/policy.toml";
    host.write_file("/etc/tarbac/policy.d/old.toml", "[roles.old]\n");
    let former = files();

    host.write_file("/root/new/policy.toml", POLICY.replace("0.5", "0.99"));
    let mut alice = login();
    alice.sudo(push).says("shuts you out, alice").fails();
    assert_eq!(files(), former);
    // The second trial must not take the first for the policy to come back to.
    alice.sudo(&format!("{push} --force --for 1h")).ok();
    assert!(!alice.can_sudo() && files().contains("enforce_until"));
    host.root("echo '# mended' >>/etc/tarbac/policy.toml").ok();
    host.root(&format!("{push} --force --for 1s")).ok();
    wait_until("the former policy is back", || files() == former);
    login()
        .sudo("tarbac enforce --confirm")
        .says("the former policy is back")
        .fails();
    assert!(!host.ssh("bob").open().can_sudo());

    // Backing out of a trial loses nothing, and nor does losing the process that waits for it.
    host.root(&format!("{push} --force; tarbac enforce --off"))
        .says("taken back")
        .ok();
    assert_eq!(files(), former.replace("enforcing", "permissive"));
    host.write_policy(POLICY);
    host.root(&format!(
        "{push} --force; rm /run/tarbac/trial-due; tarbac enforce"
    ))
    .ok();
    assert_eq!(files(), former);

    // The mode moves to a drop-in, and a role has a new group.
    let main = POLICY.replace("mode = \"enforcing\"\n", "");
    host.write_file("/root/new/policy.toml", main.replace("ops", "fresh"));
    host.write_file(
        "/root/new/policy.d/mode.toml",
        "host.mode = 'permissive'\r\n",
    );
    assert!(changed(host.root(&format!("{push} --json"))));
    let mut alice = login();
    assert!(alice.has_group("fresh"));
    alice.sudo("tarbac enforce --confirm").ok();
    assert_eq!(host.root("ls /etc/tarbac/policy.d").ok(), "mode.toml");
    assert!(!changed(host.root(&format!("{push} --json"))));
    wait_until("nothing waits for the trial", || {
        !host.root("pgrep -x -r R,S,D tarbac").success()
    });

    host.write_policy("[");
    changes_once(&host, &format!("{push} --off"));
    assert_eq!(
        host.root("cat /var/lib/tarbac/policy.replaced/policy.toml")
            .ok(),
        "["
    );
    assert!(host.ssh("bob").open().can_sudo());
}
