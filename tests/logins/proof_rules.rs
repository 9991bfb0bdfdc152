//! What a session is worth before and after a proof, on a host without a door.

use tarbac_testbed::{Host, wait_until};

use crate::proof::{Owner, POLICY, PREPARE, prove, shared_host};
use crate::shared::times;

const PLANT: &str = "cat /opt/testbed/wrong-key.pub >>~USER/.ssh/authorized_keys";

fn thief_is_stopped_and_traveller_types_one_code(owner: &Owner) {
    for familiar in [owner.home(), owner.home().key()] {
        assert!(familiar.open().can_sudo());
    }
    let mut thief = owner.from(1).key().open();
    assert!(
        thief.greeting().contains("Run: tarbac prove"),
        "{}",
        thief.greeting()
    );
    assert!(!thief.has_group("ops") && !thief.can_sudo());

    let mut traveller = owner.from(1).key().open();
    owner
        .sudo(&mut traveller, &[&owner.code()])
        .says("root")
        .ok();
    assert!(traveller.can_sudo());
    assert!(!thief.can_sudo());
    let mut again = owner.from(1).key().open();
    assert!(again.has_group("ops") && again.can_sudo());
    assert!(!owner.from(1).open().can_sudo(), "another credential");
    assert!(!owner.from(2).key().open().can_sudo(), "another origin");
    owner.from(1).guess(10);
    assert!(!owner.from(1).key().open().can_sudo());
}

#[test]
fn a_stolen_key_is_not_worth_sudo_and_the_traveller_types_one_code() {
    let Some(owner) = Owner::enrolled("traveller") else {
        return;
    };
    thief_is_stopped_and_traveller_types_one_code(&owner);
    owner.host.wait_for_log(&[
        "event=proof",
        "result=proved",
        "user=traveller",
        "factor=code",
    ]);
    let fingerprint = owner
        .root("ssh-keygen -lf /opt/testbed/key.pub | cut -d' ' -f2")
        .ok();
    owner.host.wait_for_log(&[
        "event=login",
        "user=traveller",
        &format!("credential={fingerprint}"),
    ]);
}

#[test]
fn all_of_that_holds_with_the_daemon_down_and_once_it_is_back() {
    let Some(host) = Host::builder().prepare(PREPARE).policy(POLICY).boot() else {
        return;
    };
    host.root("systemctl stop tarbacd").ok();
    let owner = Owner::new(&host, "alice").enrol();
    thief_is_stopped_and_traveller_types_one_code(&owner);
    owner
        .from(3)
        .run(&format!("echo {} | tarbac prove", owner.code()))
        .ok();

    host.root("systemctl start tarbacd").ok();
    wait_until("the spool is folded", || {
        host.root("find /var/lib/tarbac/spool -mindepth 2")
            .ok()
            .is_empty()
    });
    assert!(owner.from(3).open().can_sudo());
    assert!(!owner.from(2).key().open().can_sudo());
}

#[test]
fn proofs_on_three_days_make_an_origin_familiar_and_logins_alone_never_do() {
    let Some(host) = Host::builder().prepare(PREPARE).policy(POLICY).boot() else {
        return;
    };
    host.root("systemctl stop tarbacd").ok();
    let mut owner = Owner::new(&host, "alice").enrol();
    // The module goes by the boot time on record when the wall clock is a month from it.
    let set_day = |day: i64| {
        let anchor = format!("$(($(date +%s) - $(cut -d. -f1 /proc/uptime) + {day} * 86400))");
        host.root(&format!("ln -sfn \"1 {anchor}\" /run/tarbac/clock"))
            .ok();
    };
    for day in 40..43 {
        set_day(day);
        assert!(!owner.from(2).open().can_sudo());
        let mut session = owner.from(1).open();
        assert!(!session.can_sudo(), "day {day}");
        prove(&mut session, &owner.recovery_code());
    }
    set_day(50);
    assert!(owner.from(1).key().open().can_sudo());
    assert!(!owner.from(2).open().can_sudo());
}

#[test]
fn a_key_that_is_added_after_enrolment_takes_one_proof_even_at_home() {
    let Some(owner) = Owner::enrolled("newkey") else {
        return;
    };
    owner.root(PLANT).ok();
    let mut session = owner.home().wrong_key().open();
    assert!(!session.can_sudo());
    let told = owner.home().open().greeting().to_owned();
    assert!(told.contains("used with a new key: SHA256:"), "{told}");
    prove(&mut session, &owner.code());
    assert!(owner.home().wrong_key().open().can_sudo());
}

#[test]
fn certificates_of_a_listed_authority_are_familiar_by_id_and_a_listed_key_from_anywhere() {
    let prepare = "cd /opt/testbed; ssh-keygen -qN '' -t ed25519 -f ca
        echo TrustedUserCAKeys /opt/testbed/ca.pub >/etc/ssh/sshd_config.d/ca.conf
        systemctl reload ssh";
    let Some(host) = Host::builder()
        .prepare(PREPARE)
        .prepare(prepare)
        .policy(POLICY)
        .boot()
    else {
        return;
    };
    let fingerprint = |name| {
        host.root(&format!(
            "ssh-keygen -lf /opt/testbed/{name}.pub | cut -d' ' -f2"
        ))
        .ok()
    };
    let listed = format!(
        "[proof]\ncertificate_authorities = [{:?}]",
        fingerprint("ca")
    );
    let ci = format!(
        "[users.ci]\ninitial_trust = 0.9\nfamiliar_keys = [{:?}]",
        fingerprint("key")
    );
    host.write_policy(&format!("{}\n{ci}", POLICY.replace("[proof]", &listed)));
    let owner = Owner::new(&host, "alice").enrol();
    let with_new_key = |id: &str| {
        host.root(&format!(
            "cd /opt/testbed; rm -f wrong-key*; ssh-keygen -qN '' -t ed25519 -f wrong-key
             ssh-keygen -qs ca -I '{id}' -n alice wrong-key.pub"
        ))
        .ok();
        owner.home().wrong_key().open()
    };
    let mut first = with_new_key("alice at work");
    assert!(!first.can_sudo());
    prove(&mut first, &owner.code());
    assert!(with_new_key("alice at work").can_sudo());
    assert!(!with_new_key("mallory").can_sudo());

    host.add_user("ci");
    host.root("tarbac enrol ci --json").ok();
    assert!(host.ssh("ci").from("127.200.1.1").key().open().can_sudo());
    assert!(!host.ssh("ci").from("127.200.1.1").open().can_sudo());
}

#[test]
fn a_proof_withdraws_the_suspicion_of_its_own_login_and_not_of_a_guessers() {
    let Some(owner) = Owner::enrolled("accused") else {
        return;
    };
    let is_suspect = || !owner.root("tarbac status USER --json").json()["suspicion"].is_null();
    owner.from(1).guess(10);
    let mut session = owner.from(2).open();
    assert!(is_suspect());
    prove(&mut session, &owner.code());
    assert!(!is_suspect() && session.can_sudo());

    let mut guesser = owner.from(1).open();
    let mut session = owner.from(3).open();
    prove(&mut session, &owner.code());
    assert!(is_suspect() && session.can_sudo());
    let new = "Another-Long-Phrase-7";
    session
        .answer("passwd", &[&owner.password(), new, new])
        .ok();
    assert!(!is_suspect());
    guesser
        .answer("sudo -k id -un", &[new])
        .says("tarbac prove")
        .fails();
}

#[test]
fn a_proof_forgives_ones_own_wrong_sudo_passwords_and_neither_anothers_nor_a_suspension() {
    let Some(mut owner) = Owner::enrolled("fumbler") else {
        return;
    };
    let mut session = owner.home().open();
    session.run(&times(10, "echo wrong | sudo -kS true 2>/dev/null"));
    assert!(!session.can_sudo());
    owner.sudo(&mut session, &[&owner.code()]).says("root").ok();

    owner.root("tarbac trust suspend USER").ok();
    prove(&mut session, &owner.recovery_code());
    owner
        .sudo(&mut session, &[])
        .says("tarbac trust resume")
        .fails();
    owner.root("tarbac trust resume USER").ok();

    session.run(&times(10, "echo wrong | su nobody 2>/dev/null"));
    prove(&mut session, &owner.recovery_code());
    owner
        .sudo(&mut session, &[])
        .says("tarbac trust clear")
        .fails();
}

#[test]
fn a_thief_without_a_proof_cannot_spend_the_owners_standing_or_leave_the_session() {
    let Some(owner) = Owner::enrolled("robbed") else {
        return;
    };
    owner
        .host
        .sudoers("robbed ALL=(ALL) NOPASSWD: /usr/bin/whoami");
    let mut thief = owner.from(1).key().open();
    let guesses = thief.run(&times(12, "echo wrong | sudo -p '' -kS true"));
    assert_eq!(guesses.stdout.matches("Sorry, try again").count(), 12);
    thief
        .run("ssh -i .ssh/id_ed25519 localhost sudo -n whoami")
        .says("tarbac:")
        .fails();
    owner
        .host
        .as_user("robbed", "sudo -n whoami")
        .says("from a login session")
        .fails();
    assert!(owner.home().open().can_sudo());
}

#[test]
fn an_account_that_cannot_prove_is_asked_nothing_and_decided_as_before() {
    let Some(host) = shared_host() else { return };
    let owner = Owner::new(host, "unenrolled");
    let mut away = owner.from(1).open();
    assert!(away.can_sudo());
    away.run("tarbac prove").says("tarbac enrol").fails();
    away.run("tarbac activate vault -- true")
        .says("log in from a familiar origin")
        .fails();
}

#[test]
fn a_key_and_a_password_together_are_a_proof() {
    let Some(owner) = Owner::enrolled("two-methods") else {
        return;
    };
    let both = "printf 'Match User USER\nAuthenticationMethods publickey,password\n' \
        >>/etc/ssh/sshd_config; systemctl reload ssh";
    owner.root(both).ok();
    let login = owner.from(1).methods("publickey,password");
    wait_until("sshd wants both", || {
        !owner.home().key().run("true").success()
    });
    let mut session = login.open();
    assert!(session.has_group("ops") && session.can_sudo());
    owner.host.wait_for_log(&[
        "event=login",
        "user=two-methods",
        "method=multiple",
        "proved=yes",
    ]);
}

#[test]
fn a_notice_outlasts_scp_and_commands_and_is_shown_once_on_a_terminal() {
    let Some(owner) = Owner::enrolled("noticed") else {
        return;
    };
    owner.from(1).run("true").ok();
    assert_eq!(owner.home().run("echo data").text(), "data\n");
    let first = owner.home().open().greeting().to_owned();
    assert!(
        first.contains("new origin") && first.contains("root has enrolled"),
        "{first}"
    );
    assert!(!owner.home().open().greeting().contains("tarbac"));
}
