//! What the daemon learns from the journal and /etc/passwd, and whose processes it ends.

use tarbac_testbed::{Host, wait_until};

use crate::{ELSEWHERE, HOME, POLICY, USERS, office};

const DETACH: &str = "setsid --fork sh -c 'trap \"\" HUP TERM; exec sleep 600' <&- >&- 2>&-";
const REMAKE_BOB: &str = "uid=$(id -u bob); userdel bob; useradd --uid $uid bob";

fn standing(host: &Host, user: &str) -> f64 {
    let status = host.root(&format!("tarbac status {user} --json")).json();
    status["standing"][0].as_f64().expect("an opinion")
}

/// How many of alice's events are sudoers refusals.
fn refusals(host: &Host) -> u64 {
    let history = host.root("tarbac history alice --json").json();
    let events = history["events"].as_array().expect("a list").iter();
    let refusals = events.filter(|entry| entry["event"] == "sudoers_refusal");
    refusals.filter_map(|entry| entry["count"].as_u64()).sum()
}

/// Returns once the daemon has read the journal up to this call.
fn await_journal(host: &Host) {
    host.root("useradd marker; tarbac trust set marker 0.9; systemctl stop tarbacd")
        .ok();
    host.root("userdel marker; useradd marker; systemctl start tarbacd")
        .ok();
    wait_until("the journal is read", || standing(host, "marker") == 0.0);
    host.root("userdel marker").ok();
}

fn sleepers(host: &Host) -> usize {
    host.root("pgrep -f '^sleep 600$'").stdout.lines().count()
}

#[test]
fn an_account_made_anew_with_the_same_uid_inherits_nothing_and_keeps_what_follows() {
    let Some(host) = office() else { return };
    for (before, after) in [("true", "true"), ("systemctl stop", "systemctl start")] {
        host.root("tarbac trust suspend bob").ok();
        host.root(&format!(
            "set -e; {before} tarbacd; {REMAKE_BOB}; tarbac trust set bob 0.6; {after} tarbacd"
        ))
        .ok();
        wait_until("the suspension is gone", || {
            !host.root("tarbac status bob").ok().contains("uspended")
        });
        await_journal(&host);
        assert!((standing(&host, "bob") - 0.6).abs() < 1e-6);
    }
}

#[test]
fn sudoers_refusals_count_once_across_restarts_and_forged_lines_count_for_nothing() {
    let Some(host) = office() else { return };
    host.sudoers("alice ALL=(ALL) NOPASSWD: ALL, !/usr/bin/id");
    let alice = host.ssh("alice").from(HOME);
    alice.run("sudo -n id; sudo -n id").fails();
    wait_until("two are stored", || refusals(&host) == 2);
    host.root("systemctl stop tarbacd").ok();
    alice.run("sudo -n id").fails();

    let refusal = "alice : command not allowed ; TTY=pts/0 ; PWD=/ ; USER=root ; COMMAND=/bin/sh";
    host.as_user(
        "bob",
        &format!(
            "logger -p authpriv.alert -t sudo '{refusal}'
             logger -p authpriv.info -t userdel \"delete user 'alice'\""
        ),
    )
    .ok();
    host.root("systemctl start tarbacd").ok();
    await_journal(&host);
    assert_eq!(refusals(&host), 3);
}

#[test]
fn refusals_count_once_while_the_journal_and_the_log_are_rotated() {
    let Some(host) = office() else { return };
    host.sudoers("alice ALL=(ALL) NOPASSWD: ALL, !/usr/bin/id");
    let rotations = [
        "journalctl --rotate",
        "mv /var/log/auth.log{,.1}; systemctl kill -s HUP rsyslog",
        "journalctl --rotate --vacuum-files=1; : >/var/log/auth.log",
        "systemctl restart systemd-journald",
    ];
    for (count, rotate) in (1..).zip(rotations) {
        host.root(rotate).ok();
        host.ssh("alice").from(HOME).run("sudo -n id").fails();
        wait_until("it is stored", || refusals(&host) >= count);
    }
    await_journal(&host);
    assert_eq!(refusals(&host), 4);
}

#[test]
fn deleting_a_name_from_another_systems_tree_ends_no_account_here() {
    let Some(host) = office() else { return };
    host.root(
        "set -e; tarbac trust set bob 0.6; mkdir -p /srv/image/etc
         cp /etc/{passwd,shadow,group,gshadow} /srv/image/etc; sleep 1
         userdel --prefix /srv/image bob; sleep 5",
    )
    .ok();
    host.wait_for_log(&["delete user 'bob'"]);
    await_journal(&host);
    assert!((standing(&host, "bob") - 0.6).abs() < 1e-6);
}

#[test]
fn only_the_session_whose_trust_is_too_low_is_ended_with_or_without_audit_ids() {
    let policy = format!("{POLICY}on_loss = \"terminate\"");
    let no_audit_ids = "sed -i /pam_loginuid/d /etc/pam.d/sshd";
    for (host, has_ids) in [
        (Host::builder(), true),
        (
            Host::builder().without_systemd().prepare(no_audit_ids),
            false,
        ),
    ] {
        let Some(host) = host.users(USERS).policy(&policy).boot() else {
            return;
        };
        let mut away = host.ssh("alice").from(ELSEWHERE).open();
        away.run(DETACH).ok();
        if has_ids {
            away.sudo(DETACH).ok();
        }
        let mut home = host.ssh("alice").from(HOME).open();
        home.run(DETACH).ok();
        let all = 2 + usize::from(has_ids);
        wait_until("all are asleep", || sleepers(&host) == all);

        host.root("tarbac trust set alice 0.6").ok();
        let shown = away.run("read -rt 60").stdout;
        assert!(shown.contains("ending the processes"), "{shown}");
        host.wait_for_log(&["event=revoke", "user=alice", "roles=operator"]);
        assert!(!away.is_alive() && home.can_sudo());
        assert_eq!(sleepers(&host), 1);
    }
}

#[test]
fn a_process_that_keeps_forking_away_is_ended_too() {
    let policy = format!("{POLICY}on_loss = \"terminate\"");
    let Some(host) = Host::start(&policy, USERS) else {
        return;
    };
    host.write_file("/tmp/hop", "trap '' HUP TERM; sleep 0.01; sh /tmp/hop &");
    let hop = "setsid --fork sh /tmp/hop <&- >&- 2>&-";
    host.ssh("alice").from(HOME).run(hop).ok();
    let is_hopping = || {
        let seen =
            "for _ in $(seq 20); do pgrep -f '^sh /tmp/hop' && exit; sleep 0.02; done; false";
        host.root(seen).success()
    };
    assert!(is_hopping());
    host.root("tarbac trust suspend alice").ok();
    wait_until("it has stopped", || !is_hopping());
}

#[test]
fn an_expired_delegation_is_logged() {
    let Some(host) = Host::start(&format!("{POLICY}delegable = true"), USERS) else {
        return;
    };
    let alice = host.ssh("alice").from(HOME);
    alice
        .run("tarbac delegate operator --to postgres --for 2s")
        .ok();
    host.wait_for_log(&["event=delegation-expired", "role=operator", "to=postgres"]);
}

#[test]
fn backup_and_restore_round_trip_and_are_for_root_alone() {
    let Some(host) = office() else { return };
    host.root("tarbac trust set bob 0.6; tarbac backup /root/saved")
        .says("Saved");
    assert_eq!(host.root("stat -c %a /root/saved").ok(), "600");
    host.root("tarbac trust set bob 0.1; tarbac backup /root/later")
        .ok();
    host.root("tarbac restore /root/saved").says("Restored");
    assert!((standing(&host, "bob") - 0.6).abs() < 1e-6);
    host.root("tarbac restore /etc/passwd")
        .says("not a usable backup")
        .fails();
    for command in ["backup /tmp/mine", "restore /tmp/mine", "import"] {
        let refused = host.as_user("bob", &format!("tarbac {command}"));
        refused.says("only root").fails();
    }
}
