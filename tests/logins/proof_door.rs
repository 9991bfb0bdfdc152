//! A login in doubt gets no shell until it proves, and nobody gets in by a code alone.

use tarbac_testbed::{Debian, Host, Ssh};

use crate::proof::{Owner, POLICY, PREPARE};

const CODE_THEN_KEY: &str = "keyboard-interactive,publickey";
const CODE_THEN_PASSWORD: &str = "keyboard-interactive,password";
const STOCK_CLIENT: &str = "publickey,keyboard-interactive,password";

/// `settings` take the place of the test image's `KbdInteractiveAuthentication yes`.
fn with_door(debian: Debian, settings: &str) -> Option<Host> {
    let host = Host::builder()
        .debian(debian)
        .prepare(PREPARE)
        .policy(POLICY)
        .boot()?;
    configure(&host, settings);
    Some(host)
}

fn configure(host: &Host, settings: &str) {
    host.write_file(
        "/etc/ssh/sshd_config.d/50-site.conf",
        format!("{settings}\n"),
    );
    host.root("sed -i /KbdInteractive/d /etc/ssh/sshd_config.d/testbed.conf; tarbac enable --door")
        .ok();
}

#[track_caller]
fn assert_held(login: &Ssh, way_in: &str) {
    let refusal = login.run("touch /tmp/planted");
    refusal
        .says("this login is held")
        .says(&format!("ssh -o PreferredAuthentications={way_in} "));
    assert_eq!(refusal.status, 254);
}

#[track_caller]
fn assert_admitted(login: &Ssh) {
    login.run("id -Gn").says("ops").ok();
}

fn on_a_key_only_host(host: &Host) {
    let mut owner = Owner::new(host, "keys").enrol();
    let trusted = owner.home().key().option("BatchMode=yes").run("echo data");
    assert_eq!(trusted.text(), "data\n");
    assert_held(&owner.from(1).key().option("BatchMode=yes"), CODE_THEN_KEY);
    assert!(owner.from(1).key().try_open().is_err());
    owner
        .from(1)
        .key()
        .option("SessionType=subsystem")
        .run("sftp")
        .fails();
    let forward = |login: Ssh| {
        let script = login
            .option("SessionType=none")
            .script("")
            .replace(" 127.0.0.1 ''", " -W localhost:22 127.0.0.1");
        host.root(&format!("sleep 1 | {script}"))
            .stdout
            .contains("SSH-2.0")
    };
    assert!(forward(owner.home().key()) && !forward(owner.from(1).key()));

    // A stranger's codes, wrong or right, are not looked at.
    let code = owner.code();
    let stranger = owner.from(2).wrong_key().methods(CODE_THEN_KEY);
    let guess = stranger.clone().passwords(&["000000"]).script("true");
    host.root(&format!("for _ in $(seq 12); do {guess}; done"))
        .fails();
    for alone in [
        stranger.passwords(&[&code]),
        owner.from(2).keyboard_interactive(),
    ] {
        assert_eq!(alone.run("true").status, 255);
    }
    let returning = owner.from(1).methods(CODE_THEN_KEY);
    returning
        .clone()
        .passwords(&["000000"])
        .run("true")
        .says("that code is wrong")
        .fails();
    let mut session = returning.passwords(&[&code, "", ""]).open();
    assert!(session.has_group("ops") && !session.run("env").ok().contains(&code));
    assert_admitted(&owner.from(1).key().option("BatchMode=yes"));
    assert_held(
        &owner.from(3).methods(CODE_THEN_KEY).passwords(&[&code]),
        CODE_THEN_KEY,
    );

    owner
        .root("cat /opt/testbed/wrong-key.pub >>~USER/.ssh/authorized_keys")
        .ok();
    assert_held(&owner.home().wrong_key(), CODE_THEN_KEY);
    let recovery_code = owner.recovery_code();
    assert_admitted(
        &owner
            .home()
            .wrong_key()
            .methods(CODE_THEN_KEY)
            .passwords(&[&recovery_code]),
    );
}

fn on_a_password_host(host: &Host, name: &str) {
    let mut owner = Owner::new(host, name).enrol();
    let (password, code) = (owner.password(), owner.code());
    assert_admitted(&owner.home().wrong_key().methods(STOCK_CLIENT));
    assert_held(&owner.from(1), CODE_THEN_PASSWORD);
    let returning = owner.from(1).methods(CODE_THEN_PASSWORD);
    assert_eq!(
        returning
            .clone()
            .passwords(&[&code, "wrong"])
            .run("true")
            .status,
        255
    );
    let alone = returning
        .clone()
        .keyboard_interactive()
        .passwords(&[&code, &password]);
    assert_eq!(alone.run("true").status, 255);
    assert_admitted(&returning.passwords(&[&code, &password]));
    assert_admitted(&owner.from(1));

    owner.from(2).guess(10);
    assert_held(&owner.from(3), CODE_THEN_PASSWORD);
    let answers = [&*owner.recovery_code(), &password];
    assert_admitted(
        &owner
            .from(3)
            .methods(CODE_THEN_PASSWORD)
            .passwords(&answers),
    );
    assert!(owner.root("tarbac status USER --json").json()["suspicion"].is_null());
}

fn where_keyboard_interactive_takes_passwords(host: &Host) {
    let mut owner = Owner::new(host, "interactive").enrol();
    let password = owner.password();
    assert_admitted(&owner.home().keyboard_interactive());
    let away = owner.from(1).keyboard_interactive();
    assert_eq!(away.run("true").says("this login is held").status, 254);
    let typo_first = [&*password, "000000", &owner.code()];
    assert_admitted(&away.passwords(&typo_first));

    assert_held(&owner.from(2).key(), CODE_THEN_KEY);
    let code = owner.recovery_code();
    assert_eq!(
        owner
            .from(2)
            .keyboard_interactive()
            .passwords(&[&code])
            .run("true")
            .status,
        255
    );
    assert_admitted(&owner.from(2).methods(CODE_THEN_KEY).passwords(&[&code]));
}

fn on_every_kind_of_host(debian: Debian) {
    let Some(host) = with_door(debian, "PasswordAuthentication no") else {
        return;
    };
    on_a_key_only_host(&host);
    configure(&host, "");
    on_a_password_host(&host, "passwords");

    configure(
        &host,
        "PasswordAuthentication no\nMatch User matched\nPasswordAuthentication yes",
    );
    on_a_password_host(&host, "matched");
    let unmatched = Owner::new(&host, "unmatched").enrol();
    let answers = [&*unmatched.code(), &unmatched.password()];
    let by_password = unmatched
        .from(1)
        .methods(CODE_THEN_PASSWORD)
        .passwords(&answers);
    assert_eq!(by_password.run("true").status, 255);
    assert_admitted(&by_password.methods(CODE_THEN_KEY));

    configure(&host, "KbdInteractiveAuthentication yes");
    where_keyboard_interactive_takes_passwords(&host);
    host.root("test -e /tmp/planted").fails();
    host.wait_for_log(&[
        "event=door",
        "result=held",
        "user=keys",
        "credential=SHA256:",
    ]);
}

#[test]
fn the_door_holds_a_thief_and_lets_the_owner_in_under_openssh_9() {
    on_every_kind_of_host(Debian::Bookworm);
}

#[test]
fn the_door_holds_a_thief_and_lets_the_owner_in_under_openssh_10() {
    on_every_kind_of_host(Debian::Trixie);
}

#[test]
fn who_is_held_follows_the_policy_with_the_daemon_down_and_root_never_is() {
    let Some(host) = with_door(Debian::selected(), "PermitRootLogin yes") else {
        return;
    };
    host.root("systemctl stop tarbacd").ok();
    let (enrolled, other) = (Owner::new(&host, "alice").enrol(), Owner::new(&host, "bob"));
    host.root(
        "install -Dm600 /opt/testbed/key.pub /root/.ssh/authorized_keys; tarbac enrol root --json",
    )
    .ok();
    enrolled.from(1).guess(10);
    other.from(1).guess(10);
    let logins = [
        enrolled.from(2).key(),
        enrolled.from(1),
        other.from(1),
        host.ssh("root").key(),
    ];
    for (settings, admitted) in [
        ("hold = 'unfamiliar'", [false, false, true, true]),
        ("", [true, false, true, true]),
        ("hold_unenrolled = true", [true, false, false, true]),
        ("hold = 'none'", [true, true, true, true]),
    ] {
        host.write_policy(&POLICY.replace("hold = \"unfamiliar\"", settings));
        assert_eq!(
            logins.each_ref().map(|login| login.run("true").success()),
            admitted,
            "{settings}"
        );
    }
    host.write_policy(&POLICY.replace("enforcing", "permissive"));
    enrolled.from(1).run("true").ok();
    host.wait_for_log(&["event=door", "result=would-hold", "user=alice"]);

    host.write_policy(POLICY);
    assert_admitted(
        &enrolled
            .from(2)
            .methods(CODE_THEN_KEY)
            .passwords(&[&enrolled.code()]),
    );
    host.root("rm /etc/tarbac/policy.toml /var/lib/tarbac/policy.compiled")
        .ok();
    assert!(!enrolled.from(3).key().run("id -Gn").ok().contains("ops"));
}

#[test]
fn the_console_holds_a_suspect_login_and_never_an_unfamiliar_one() {
    let Some(host) = Host::builder().prepare(PREPARE).policy(POLICY).boot() else {
        return;
    };
    let owner = Owner::new(&host, "alice").enrol();
    assert!(!host.console("alice").can_sudo());
    for _ in 0..10 {
        assert!(host.try_console("alice", "wrong").is_err());
    }
    let password = owner.password();
    let refusal = host
        .try_console_answering("alice", &[&password, "1", "2", "3"])
        .err();
    assert!(refusal.unwrap().contains("this login is held"));
    let session = host.try_console_answering("alice", &[&password, &owner.code()]);
    assert!(session.unwrap().can_sudo());
}

#[test]
fn a_gated_sshd_takes_the_code_from_the_door() {
    let Some(host) = with_door(Debian::selected(), "PasswordAuthentication no") else {
        return;
    };
    let gated = POLICY
        .replace("\"doas\"]", "\"sshd\"]")
        .replace("doas =", "sshd =");
    host.write_policy(&gated);
    let owner = Owner::new(&host, "alice").enrol();
    owner.from(1).key().run("true").fails();
    assert_admitted(
        &owner
            .from(1)
            .methods(CODE_THEN_KEY)
            .passwords(&[&owner.code()]),
    );
    assert_admitted(&owner.from(1).key().option("BatchMode=yes"));

    // The gate alone stops a planted key, and asks a password for its code.
    host.write_policy(&gated.replace(r#""unfamiliar""#, r#""none""#));
    owner
        .root("cat /opt/testbed/wrong-key.pub >>~USER/.ssh/authorized_keys")
        .ok();
    owner
        .home()
        .wrong_key()
        .run("true")
        .says("sshd needs role")
        .fails();
    configure(&host, "PasswordAuthentication yes");
    let traveller = Owner::new(&host, "bob").enrol();
    traveller.from(2).run("true").fails();
    let (code, password) = (traveller.code(), traveller.password());
    assert_admitted(
        &traveller
            .from(2)
            .methods(CODE_THEN_PASSWORD)
            .passwords(&[&code, &password]),
    );

    host.write_policy(POLICY);
    configure(
        &host,
        "KbdInteractiveAuthentication yes\nAuthenticationMethods keyboard-interactive,publickey",
    );
    assert_admitted(
        &traveller
            .from(3)
            .methods(CODE_THEN_KEY)
            .passwords(&[&password, ""]),
    );
}
