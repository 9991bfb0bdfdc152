//! From the package of each commit in `tests/released-commits` to today's.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::OnceLock;

use serde_json::{Value, json};
use tarbac_testbed::{Host, SHARED, skip, wait_until};

use crate::activation::activate;
use crate::faults::wait_until_folded;
use crate::package::{shared_directory, stock};
use crate::shared::status;
use crate::{ELSEWHERE, HOME};

/// Every release must be able to read it. carol has a role only while alice lends her one.
const POLICY: &str = r#"
version = 1

[host]
mode = "enforcing"
familiar_origins = ["127.0.10.0/24"]

[users]
alice.initial_trust = 0.9
carol.initial_trust = 0.9
dave.initial_trust = 0.9
erin.initial_trust = 0.9

[roles.operator]
members = ["alice", "bob", "dave", "erin", "fay"]
groups = ["ops"]
min_trust = 0.5
delegable = true
permissions = { sudo = ["run"], su = ["postgres"] }

[roles.admin]
members = ["alice"]
groups = ["admins"]
min_trust = 0.8
activation = "manual"
permissions = { su = ["bob"] }
"#;

const PEOPLE: [&str; 6] = ["alice", "bob", "carol", "dave", "erin", "fay"];
/// Familiar to bob by an admin's approval.
const APPROVED: &str = "127.0.20.1";
/// Familiar to fay, who has logged in from there on each of the last 20 days.
const LEARNED: &str = "127.0.30.1";
/// The exit status of `scripts/build-released.sh`.
const NO_HISTORY: i32 = 3;

/// The file names of the released packages under [`SHARED`], or why there are none.
fn released_packages() -> Result<Vec<String>, String> {
    let built = Command::new("scripts/build-released.sh").output().unwrap();
    let complaint = String::from_utf8_lossy(&built.stderr);
    if built.status.code() == Some(NO_HISTORY) {
        return Err(complaint.trim().into());
    }
    assert!(built.status.success(), "{complaint}");
    let share = |path: &str| {
        let name = Path::new(path).file_name().unwrap();
        fs::copy(path, shared_directory().join(name)).unwrap();
        name.display().to_string()
    };
    let paths = String::from_utf8(built.stdout).unwrap();
    assert!(!paths.is_empty(), "tests/released-commits lists nothing");
    Ok(paths.lines().map(share).collect())
}

/// Runs `test` on a fresh host for each release, which is installed and enforces [`POLICY`].
fn from_each_release(test: impl Fn(&Host)) {
    static PACKAGES: OnceLock<Result<Vec<String>, String>> = OnceLock::new();
    fs::create_dir_all(shared_directory()).unwrap();
    let packages = match PACKAGES.get_or_init(released_packages) {
        Ok(packages) => packages,
        Err(reason) => return skip(reason),
    };
    for package in packages {
        println!("from {package}");
        let Some(host) = stock(Host::builder().users(&["carol", "dave", "erin", "fay"])) else {
            return;
        };
        host.root(&format!("dpkg -i {SHARED}/{package}")).ok();
        host.write_policy(POLICY);
        host.root("tarbac enable").ok();
        host.wait_for_log(&["event=import"]);
        test(&host);
    }
}

fn upgrade(host: &Host) {
    let dpkg = host.root(&format!("dpkg -i {SHARED}/inputs/*.deb"));
    dpkg.says("Unpacking tarbac").says(") over (").ok();
    assert!(!dpkg.text().contains("did not restart"), "{dpkg}");
}

/// Gives each of [`PEOPLE`] something to lose.
fn make_state(host: &Host) {
    host.root(&format!(
        "set -e; for day in $(seq 20 -1 1); do
             echo \"$(date -Is -d \"$day days ago\") testbed sshd[$day]:\" \
                 Accepted password for fay from {LEARNED} port 4000 ssh2
         done >/root/old.log
         tarbac import /root/old.log"
    ))
    .ok();
    make_events(host);
    let lend = "tarbac delegate operator --to carol --for 8h --reason 'on call'";
    host.ssh("alice").from(HOME).run(lend).ok();
}

/// The part of [`make_state`] that needs no daemon.
fn make_events(host: &Host) {
    host.root(&format!(
        "set -e; tarbac trust set bob 0.6; tarbac trust approve bob {APPROVED}
         tarbac trust suspend dave --reason 'laptop stolen'"
    ))
    .ok();
    let guesser = host.ssh("erin").from(ELSEWHERE);
    guesser.guess(10);
    guesser.run("true").ok();
}

fn is_operator(host: &Host, user: &str, from: &str) -> bool {
    let groups = host.ssh(user).from(from).run("id -Gn").ok();
    groups.split(' ').any(|group| group == "ops")
}

/// What [`make_events`] did still decides logins.
#[track_caller]
fn assert_events_count(host: &Host) {
    assert!(is_operator(host, "bob", APPROVED), "standing and origin");
    assert!(!is_operator(host, "bob", "127.0.21.1"), "another origin");
    assert!(!is_operator(host, "dave", HOME), "the suspension");
    assert!(!is_operator(host, "erin", "127.0.67.1"), "the suspicion");
    assert!(is_operator(host, "erin", HOME), "a familiar origin");
}

#[track_caller]
fn assert_state_counts(host: &Host) {
    assert_events_count(host);
    assert!(is_operator(host, "fay", LEARNED), "what was learned");
    assert!(is_operator(host, "carol", HOME), "the delegation");
}

fn only(value: &Value, keys: &[&str]) -> Value {
    keys.iter().map(|&key| (key, value[key].clone())).collect()
}

/// What the command line tells of everyone's record, without its wording.
fn records(host: &Host) -> Value {
    let record = |user: &str| {
        let status = status(host, user);
        let mut record = only(
            &status,
            &[
                "standing",
                "set_by_admin",
                "logins",
                "strangers_failures",
                "origins",
                "suspension",
            ],
        );
        record["suspicion"] = only(&status["suspicion"], &["since", "origins"]);
        record
    };
    let delegations = host.root("tarbac delegations --json").json();
    let people: Value = PEOPLE.iter().map(|&user| (user, record(user))).collect();
    json!({"people": people, "delegations": delegations})
}

/// A release may add fields, and standings fade while the test runs.
fn is_kept(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), _) => old.iter().all(|(key, old)| is_kept(old, &new[key])),
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| is_kept(old, new))
        }
        (Value::Number(old), Value::Number(new)) => {
            (old.as_f64().unwrap() - new.as_f64().unwrap()).abs() < 1e-3
        }
        _ => old == new,
    }
}

#[track_caller]
fn assert_kept(old: &Value, new: &Value) {
    assert!(is_kept(old, new), "was {old}\nis  {new}");
}

fn sessions_of(host: &Host, user: &str) -> Vec<Value> {
    let sessions = host.root(&format!("tarbac sessions {user} --json")).json();
    let keys = ["id", "pid", "address", "held", "active", "activations"];
    let sessions = sessions.as_array().unwrap().iter();
    sessions.map(|session| only(session, &keys)).collect()
}

/// Nothing was set aside, and neither release has logged an error.
#[track_caller]
fn assert_no_damage(host: &Host) {
    let set_aside = "find /var/lib/tarbac -path '*/unreadable/*' -o -name '*.damaged-*'";
    assert_eq!(host.root(set_aside).ok(), "");
    let errors = "journalctl --sync; journalctl -q -p err -t pam_tarbac -t tarbacd";
    assert_eq!(host.root(errors).ok(), "");
}

#[test]
fn an_upgrade_keeps_standings_origins_suspensions_suspicions_and_delegations() {
    from_each_release(|host| {
        make_state(host);
        wait_until_folded(host);
        let before = records(host);
        let daemon = || host.root("pgrep -x tarbacd").ok();
        let old_daemon = daemon();

        upgrade(host);
        assert_ne!(daemon(), old_daemon);
        assert_kept(&before, &records(host));
        assert_state_counts(host);

        // The snapshots are the old daemon's. The new one must get the same from its database.
        wait_until_folded(host);
        let before = records(host);
        host.root("systemctl stop tarbacd && rm -r /var/lib/tarbac/accounts")
            .ok();
        host.root("systemctl start tarbacd").ok();
        wait_until("the snapshots are written anew", || {
            is_kept(&before, &records(host))
        });
        assert_no_damage(host);
    });
}

#[test]
fn logins_that_hold_the_old_module_keep_their_roles_and_end_cleanly_after_an_upgrade() {
    from_each_release(|host| {
        let mut plain = host.ssh("alice").from(HOME).open();
        let mut activated = host.ssh("alice").from(HOME).open();
        activate(&mut activated, "admin --for 1h --reason upgrade").ok();
        let mut under_sudo = host.ssh("dave").from(HOME).open();
        under_sudo.sudo("-i").ok();
        host.ssh("erin").from(ELSEWHERE).guess(10);
        let mut guessed = host.ssh("erin").from(ELSEWHERE).open();
        let before = sessions_of(host, "alice");
        assert_eq!(before.len(), 2);

        upgrade(host);
        for session in &before {
            let maps = format!("grep pam_tarbac /proc/{}/maps", session["pid"]);
            host.root(&maps).says("(deleted)");
        }
        assert_kept(&json!(before), &json!(sessions_of(host, "alice")));
        assert!(plain.can_sudo() && activated.can_sudo() && !guessed.can_sudo());
        activated.su("bob", "true").ok();
        plain.su("bob", "true").says("activate admin").fails();

        assert_eq!(activated.run("exit 5").status, 5);
        assert!(!activated.has_group("admins"));
        activated.su("bob", "true").says("activate admin").fails();
        assert_eq!(under_sudo.run("exit 6").status, 6);
        assert!(under_sudo.can_sudo());
        for session in [plain, activated, under_sudo, guessed] {
            session.close();
        }
        // pam_unix comes after the module, so it logs this only if the module has returned.
        for session in &before {
            let sshd = format!("[{}]", session["pid"]);
            host.wait_for_log(&[&sshd, "session closed for user alice"]);
        }
        wait_until("no session is left", || {
            host.root("tarbac sessions --json").json() == json!([])
        });
        assert_no_damage(host);
    });
}

#[test]
fn events_that_wait_in_the_spool_during_an_upgrade_count_at_once_and_are_folded_once() {
    from_each_release(|host| {
        // Killed, since a daemon that is stopped lets nobody write brief notes.
        let no_restart = "/run/systemd/system/tarbacd.service.d/no-restart.conf";
        host.write_file(no_restart, "[Service]\nRestart=no\n");
        host.root("systemctl daemon-reload && systemctl kill -s KILL tarbacd")
            .ok();
        wait_until("the daemon is gone", || {
            !host.root("systemctl is-active tarbacd").success()
        });
        make_events(host);
        let count = |test: &str| {
            let find = format!("find /var/lib/tarbac/spool -mindepth 2 {test} | wc -l");
            host.root(&find).ok().parse::<u32>().unwrap()
        };
        let waiting = || (count("-name '*=*'"), count("! -name '*=*'"));
        let (brief, ordinary) = waiting();
        assert!(brief >= 10 && ordinary > 0, "{brief} and {ordinary}");
        let before = records(host);
        assert_eq!(before["people"]["erin"]["strangers_failures"], 10);

        upgrade(host);
        assert_eq!(waiting(), (brief, ordinary));
        assert_kept(&before, &records(host));
        host.root("systemctl start tarbacd").ok();
        wait_until_folded(host);
        assert_kept(&before, &records(host));
        assert_events_count(host);
        assert_no_damage(host);
    });
}

#[test]
fn a_backup_made_by_an_earlier_release_restores() {
    from_each_release(|host| {
        make_state(host);
        host.root("tarbac backup /root/saved").ok();
        let before = records(host);

        host.root("dpkg --purge tarbac && ! test -e /var/lib/tarbac")
            .ok();
        host.root(&format!("dpkg -i {SHARED}/inputs/*.deb")).ok();
        host.write_policy(POLICY);
        host.root("tarbac enable").ok();
        assert_eq!(status(host, "dave")["suspended"], false);
        host.root("tarbac restore /root/saved").says("Restored");
        assert_kept(&before, &records(host));
        assert_state_counts(host);
        assert_no_damage(host);
    });
}
