//! Programs other than a stock sshd that let people in, and what they may claim for a login.

use std::collections::BTreeSet;
use std::process::Command;

use tarbac_testbed::{Host, password_of, wait_until};

use crate::doctor::notes;
use crate::{ELSEWHERE, HOME, POLICY, USERS};

/// `vault` takes a familiar origin, or two methods.
const KEEPER: &str = r#"
[roles.keeper]
members = ["alice"]
groups = ["vault"]
min_trust = 0.8
"#;

const SERVICES: &str = r"cd /etc/pam.d
for service in xrdp-sesman lightdm gdm-password cockpit server; do
    printf '@include common-%s\n' auth account session-noninteractive >$service
done";

fn host(prepare: &str) -> Option<Host> {
    let builder = Host::builder().users(USERS).prepare(prepare);
    builder.policy(&format!("{POLICY}{KEEPER}")).boot()
}

/// Runs a login as root, and returns the origin that the module gave it.
#[track_caller]
fn origin(host: &Host, login: &str) -> String {
    let logins = || {
        let lines = host.root("grep event=login /var/log/auth.log").stdout;
        Vec::from_iter(lines.lines().map(str::to_owned))
    };
    let before = logins().len();
    host.root(login).ok();
    wait_until("the login is logged", || logins().len() > before);
    let line = &logins()[before];
    let from = line.split(' ').find_map(|word| word.strip_prefix("from="));
    from.expect("an origin").to_owned()
}

fn pamtester(items: &str, service: &str) -> String {
    let password = password_of("alice");
    format!("pamtester {items} {service} alice authenticate open_session <<<{password}")
}

#[test]
fn a_remote_login_that_names_no_host_does_not_pass_for_the_console() {
    let Some(host) = host(SERVICES) else { return };
    for (items, service, expected) in [
        ("-I tty=:0", "lightdm", "local"),
        ("-I tty=:10", "xrdp-sesman", "unknown"),
        ("-I tty=:1 -I rhost=0.0.0.0", "gdm-password", "unknown"),
        ("-I rhost=::", "gdm-password", "unknown"),
    ] {
        let found = origin(&host, &pamtester(items, service));
        assert_eq!(found, expected, "{service} {items}");
    }
    let autologin = "pamtester -I tty=tty1 login alice open_session";
    assert_eq!(origin(&host, autologin), "local");
    let tailscale = "echo exit | script -qec 'login -f alice -p' /dev/null";
    assert_eq!(origin(&host, tailscale), "unknown");

    let on_a_pty = pamtester("-I tty=pts/7", "login");
    let as_service = |script: String| format!("systemd-run -q bash -c '{script}'");
    let containers_getty = as_service(format!("exec {on_a_pty}"));
    assert_eq!(origin(&host, &containers_getty), "local");
    let web_terminal = as_service(format!("{on_a_pty}; true"));
    assert_eq!(origin(&host, &web_terminal), "unknown");

    // Guesses from anywhere count against an unknown origin, and never against the console.
    host.ssh("alice").from(ELSEWHERE).guess(10);
    origin(&host, &pamtester("-I tty=:10", "xrdp-sesman"));
    host.wait_for_log(&[
        "service=xrdp-sesman",
        "suspect=yes",
        "withheld=keeper,operator",
    ]);
    let mut owner = host.console("alice");
    assert!(owner.has_group("vault") && owner.can_sudo());

    assert_eq!(notes(&host, "groups-dropped").len(), 2, "Cockpit and xrdp");
    let reset = "setpriv --reuid alice --regid alice --init-groups";
    let activate = format!("sudo -k {reset} tarbac activate operator -- id -Gn");
    let regained = owner.answer(&activate, &[password_of("alice").as_str(); 2]);
    regained.says("ops").ok();
}

#[test]
fn a_key_and_a_step_that_asks_nothing_are_one_method() {
    let Some(host) = host(":") else {
        return;
    };
    let require = |methods: &str| {
        let script = format!(
            "echo 'AuthenticationMethods {methods}' >/etc/ssh/sshd_config.d/two.conf
             systemctl reset-failed ssh; systemctl restart ssh"
        );
        host.root(&script).ok();
        host.ssh("alice").from(ELSEWHERE).methods(methods)
    };
    let orders = [
        "publickey,keyboard-interactive",
        "keyboard-interactive,publickey",
        "publickey,password",
    ];
    for methods in orders {
        let owner = require(methods).run("id -Gn").ok();
        assert!(owner.contains("vault"), "{methods}: {owner}");
    }
    host.root("sed -i 's/pam_unix.so.*/pam_permit.so/' /etc/pam.d/common-auth")
        .ok();
    for methods in orders {
        let thief = require(methods).from("127.0.99.1").run("id -Gn").ok();
        assert_eq!(thief, "alice ops", "{methods}");
    }
    host.wait_for_log(&["event=login", "from=127.0.99.1", "method=publickey"]);
    let at_home = require(orders[0]).from(HOME).run("id -Gn").ok();
    assert!(at_home.contains("vault"), "{at_home}");
}

#[test]
fn a_server_that_opens_sessions_in_its_own_process_has_one_sessions_groups_at_a_time() {
    let Some(host) = host(SERVICES) else { return };
    let source = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/logins/programs/session_server.c"
    );
    let program = concat!(env!("CARGO_TARGET_TMPDIR"), "/session_server");
    let built = Command::new("cc")
        .args([source, "-lpam", "-o", program])
        .status();
    assert!(built.expect("cc runs").success());
    host.write_file(
        "/root/server",
        std::fs::read(program).expect("it was built"),
    );

    let serves = |steps: &[(&str, &str)]| {
        let arguments = Vec::from_iter(steps.iter().map(|(step, _)| *step));
        let users = arguments.iter().filter_map(|step| step.split_once('@'));
        let passwords = Vec::from_iter(users.map(|(user, _)| password_of(user)));
        let served = host.root(&format!(
            "chmod +x /root/server; setpriv --groups adm /root/server {} <<<'{}'",
            arguments.join(" "),
            passwords.join(" ")
        ));
        let (served, groups) = (served.ok(), |line| {
            BTreeSet::from_iter(str::split(line, ' '))
        });
        let expected = steps.iter().map(|(_, expected)| groups(expected));
        assert!(served.lines().map(groups).eq(expected), "{served}");
    };
    let (owner, away) = (&*format!("alice@{HOME}"), &*format!("alice@{ELSEWHERE}"));
    serves(&[
        (owner, "root adm ops vault"),
        (&format!("bob@{HOME}"), "root adm"),
        (away, "root adm ops"),
        ("close", "root adm ops"),
        ("close", "root adm ops"),
        ("close", "root adm"),
    ]);

    // A guesser's process that is still there would pass for the next session's.
    host.ssh("alice").from(ELSEWHERE).guess(10);
    serves(&[
        (away, "root adm"),
        (owner, "root adm ops vault"),
        (away, "root adm"),
        ("child", "root adm"),
        (owner, "root adm"),
    ]);
}
