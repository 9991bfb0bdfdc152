//! What users do inside a session, and what earns nothing.

use tarbac_testbed::{Session, wait_until};

use crate::shared::{Person, roles, times};

#[track_caller]
fn mistype_at_sudo(session: &mut Session) {
    let shown = session
        .run(&times(10, "sudo -Skp '' true <<<wrong"))
        .fails();
    assert_eq!(shown.matches("1 incorrect password attempt").count(), 10);
}

#[test]
fn typos_at_sudo_cost_no_role() {
    let Some(jo) = Person::trusted("jo") else {
        return;
    };
    let mut session = jo.home().open();
    for _ in 0..6 {
        let typed = ["typo", "tpyo", &jo.password()];
        session.answer("sudo -k true", &typed).ok();
    }
    assert_eq!(jo.status()["misuse"], 0);
}

#[test]
fn refusals_for_low_trust_cost_nothing() {
    let Some(kit) = Person::with_trust("kit", 0.3) else {
        return;
    };
    let sudo = format!("echo {} | sudo -Sk true", kit.password());
    let refused = kit.home().run(&times(11, &sudo)).fails();
    assert_eq!(refused.matches("See: tarbac status").count(), 11);
    // The daemon reads the journal in order, so once it has this refusal it has seen those.
    kit.host.sudoers("kit ALL=(ALL) NOPASSWD: !/usr/bin/id");
    // One within two seconds of the gate's would be taken for its echo.
    kit.host.root("tarbac trust set kit 0.9; sleep 3").ok();
    kit.home().run("sudo -n /usr/bin/id").fails();
    let events = || {
        let history = kit.host.root("tarbac history kit --json").json();
        let events = history["events"].as_array().cloned().unwrap_or_default();
        let refusals = events.iter().filter(|e| e["event"] == "sudoers_refusal");
        refusals.filter_map(|e| e["count"].as_u64()).sum::<u64>()
    };
    wait_until("the refusal by sudoers is on record", || events() > 0);
    assert_eq!(events(), 1);
}

#[test]
fn ten_wrong_sudo_passwords_cost_the_role_at_once() {
    let Some(lee) = Person::trusted("lee") else {
        return;
    };
    let mut session = lee.home().open();
    mistype_at_sudo(&mut session);
    assert!(!session.can_sudo());
    assert!(lee.standing() < 0.5);
    assert_eq!(roles(&lee.home().key()), "");
}

#[test]
fn wrong_su_passwords_cost_the_invoker_and_not_the_target() {
    let Some(max) = Person::trusted("max") else {
        return;
    };
    let Some(target) = Person::trusted("maxs-target") else {
        return;
    };
    let before = target.standing();
    let guess = "echo wrong | su maxs-target -c true";
    max.home().run(&times(10, guess)).fails();
    assert!(max.standing() < 0.5);
    assert_eq!(target.standing(), before);
    assert_eq!(roles(&target.away()), "ops");
}

#[test]
fn ten_refusals_by_sudoers_cost_the_role() {
    let Some(ned) = Person::trusted("ned") else {
        return;
    };
    ned.host.sudoers("ned ALL=(ALL) NOPASSWD: !/usr/bin/id");
    ned.home()
        .run("for uid in $(seq 10); do sudo -n /usr/bin/id $uid; done")
        .fails();
    wait_until("the refusals are charged", || ned.standing() < 0.5);
    assert_eq!(roles(&ned.home()), "");
}

#[test]
fn a_guesser_cannot_spend_the_owners_standing() {
    let Some(oda) = Person::trusted("oda") else {
        return;
    };
    mistype_at_sudo(&mut oda.guessed());
    assert_eq!(roles(&oda.home()), "ops vault");
}

#[test]
fn jobs_roots_su_and_forged_log_lines_earn_nothing() {
    let Some(pat) = Person::trusted("pat") else {
        return;
    };
    let host = pat.host;
    pat.nopasswd();
    let line = format!(
        "Accepted password for pat from {} port 4 ssh2",
        pat.address(2)
    );
    host.as_user(
        "pat",
        &format!("logger -p auth.info -t sshd --id=99 {line}"),
    )
    .ok();
    host.root(
        "set -e; su pat -c true; su - pat -c true; runuser -l pat -c 'sudo -n true'
         pamtester cron pat acct_mgmt open_session close_session
         systemctl start user@$(id -u pat)",
    )
    .ok();
    host.wait_for_log(&[&line]);
    let earned = || {
        let status = pat.status();
        (status["logins"].as_u64(), status["evidence"]["good"] != 0.0)
    };
    assert_eq!(earned(), (Some(0), false));
    pat.home().run("true").ok();
    assert_eq!(earned(), (Some(1), true));
}
