//! `tarbac enable --door` against the real sshd: what it writes, and who gets in afterwards.

use tarbac_testbed::{Builder, Debian, Host, Ssh};

use crate::{HOME, POLICY};

const DROP_IN: &str = "/etc/ssh/sshd_config.d/00-tarbac-door.conf";
const KEYS_ONLY: &str = "PasswordAuthentication no";
const MATCHES: &str = "PasswordAuthentication no
Match User bob
    AuthenticationMethods publickey,password
Match Address 127.0.10.0/24
    PasswordAuthentication yes
    ChallengeResponseAuthentication no
Match Group nobody-yet
    PubkeyAuthentication no
Match User carol
    X11Forwarding no";
const NESTED: &str = "GSSAPIKeyExchange yes
Match Address=127.0.10.0/24
    Include /srv/home.conf
Match Group nobody-yet
    PubkeyAuthentication no
Match all
    PasswordAuthentication no
    GSSAPIAuthentication yes
    HostbasedAuthentication yes";
/// Outside the block for [`HOME`], and familiar all the same, so that no login is held.
const OFFICE: &str = "127.0.11.1";

/// Debian's own sshd_config, which has passwords on and keyboard-interactive off.
fn boot(builder: Builder) -> Option<Host> {
    let host = builder.users(&["alice", "bob"]).boot()?;
    host.write_policy(&POLICY.replace("127.0.10.0/24", "127.0.10.0/23"));
    host.root("sed -i /KbdInteractive/d /etc/ssh/sshd_config.d/testbed.conf")
        .ok();
    configure(&host, "");
    Some(host)
}

fn write_settings(host: &Host, settings: &str) {
    let path = "/etc/ssh/sshd_config.d/50-cloud-init.conf";
    host.write_file(path, format!("{settings}\n"));
}

/// Writes the settings, and starts sshd afresh with them.
fn configure(host: &Host, settings: &str) {
    write_settings(host, settings);
    let restart = "if [ -d /run/systemd/system ]
        then systemctl reset-failed ssh; systemctl restart ssh
        else kill $(cat /run/sshd.pid); while [ -e /run/sshd.pid ]; do sleep 0.02; done
            /usr/sbin/sshd; until [ -s /run/sshd.pid ]; do sleep 0.02; done
        fi";
    host.root(restart).ok();
}

fn files(host: &Host) -> String {
    let list = "find /etc/ssh /etc/pam.d /var/lib/pam -type f | sort | xargs sha256sum";
    host.root(list).ok()
}

/// The methods with which the running sshd lets a client start.
fn offer(login: &Ssh) -> String {
    let refusal = login.clone().methods("none").run("true").fails();
    let (_, methods) = refusal.rsplit_once("denied (").expect("a refusal");
    methods.split(')').next().unwrap().to_owned()
}

/// Those of the usual clients that get in, knowing the right password.
fn admitted(login: &Ssh) -> String {
    let clients = ["publickey", "password", "keyboard-interactive"].into_iter();
    let gets_in = |method: &&str| login.clone().methods(method).run("true").success();
    clients.filter(gets_in).collect::<Vec<_>>().join(" ")
}

fn door_findings(host: &Host) -> String {
    let report = host.root("tarbac doctor --json || true").json();
    let findings = report["findings"].as_array().unwrap().iter();
    let lines = findings.map(|finding| format!("{} {}\n", finding["code"], finding["message"]));
    let is_ours = |line: &String| line.contains("door") || line.contains("sshd");
    lines.filter(is_ours).collect()
}

#[track_caller]
fn enable_door(host: &Host, mode: &str) {
    host.root("tarbac enable --door").ok();
    let first = host.root("grep -m1 '^auth\\|^@include' /etc/pam.d/sshd");
    first.says(&format!("pam_tarbac.so door={mode}"));
    assert_eq!(door_findings(host), "");
}

fn follows_sshd_config_and_admits_nobody_new(debian: Debian) {
    let Some(host) = boot(Host::builder().debian(debian)) else {
        return;
    };
    let alice = host.ssh("alice").from(HOME);
    configure(&host, KEYS_ONLY);
    let original = files(&host);
    let dry_run = host.root("tarbac enable --door --dry-run");
    dry_run.says(DROP_IN).says("door=always").ok();
    assert_eq!(files(&host), original);

    enable_door(&host, "always");
    assert_eq!(offer(&alice), "publickey,keyboard-interactive");
    assert_eq!(admitted(&alice), "publickey");
    alice.clone().key().option("BatchMode=yes").run("true").ok();
    for again in ["tarbac enable --door", "tarbac enable"] {
        host.root(again).says("Nothing to change").ok();
    }

    write_settings(&host, "");
    assert!(door_findings(&host).contains("shuts out password"));
    enable_door(&host, "doubt");
    assert_eq!(admitted(&alice), "publickey password");
    configure(&host, KEYS_ONLY);
    assert_eq!(admitted(&alice), "publickey");

    write_settings(&host, MATCHES);
    assert!(door_findings(&host).contains("door-stale"));
    enable_door(&host, "doubt");
    let bob = host.ssh("bob").from(HOME);
    assert_eq!(offer(&bob), "publickey,keyboard-interactive");
    assert_eq!(admitted(&bob), "");
    bob.clone().methods("publickey,password").run("true").ok();
    bob.from(OFFICE)
        .methods("publickey,password")
        .run("true")
        .fails();
    assert_eq!(offer(&alice), "publickey,password,keyboard-interactive");
    assert_eq!(admitted(&alice), "publickey password");
    assert_eq!(admitted(&alice.clone().from(OFFICE)), "publickey");
    host.root("groupadd -U alice nobody-yet").ok();
    assert_eq!(admitted(&alice), "password");
    assert_eq!(admitted(&alice.clone().from(OFFICE)), "");

    host.write_file(
        "/srv/home.conf",
        "Match User alice\nPasswordAuthentication yes\n",
    );
    write_settings(&host, NESTED);
    enable_door(&host, "doubt");
    assert_eq!(admitted(&alice), "password");
    assert_eq!(admitted(&alice.clone().from(OFFICE)), "");
    let others = offer(&host.ssh("bob").from(HOME));
    assert_eq!(
        others,
        "publickey,gssapi-keyex,gssapi-with-mic,keyboard-interactive,hostbased"
    );

    if debian == Debian::Trixie {
        host.root("cp /etc/pam.d/sshd /etc/pam.d/sshd-bob; sed -i /door/d /etc/pam.d/sshd-bob")
            .ok();
        write_settings(&host, "Match User bob\nPAMServiceName sshd-bob");
        assert!(door_findings(&host).contains("sshd-bob lacks"));
        enable_door(&host, "doubt");
        assert_eq!(host.root("grep -c door /etc/pam.d/sshd-bob").ok(), "2");
        host.root("rm /etc/pam.d/sshd-bob").ok();
    }

    write_settings(&host, KEYS_ONLY);
    host.root("tarbac disable").says(DROP_IN).ok();
    assert_eq!(files(&host), original);
    assert_eq!(offer(&alice), "publickey");
}

#[test]
fn the_door_follows_sshd_config_and_admits_nobody_new_under_openssh_9() {
    follows_sshd_config_and_admits_nobody_new(Debian::Bookworm);
}

#[test]
fn the_door_follows_sshd_config_and_admits_nobody_new_under_openssh_10() {
    follows_sshd_config_and_admits_nobody_new(Debian::Trixie);
}

#[test]
fn a_door_that_cannot_be_proved_changes_nothing_and_disable_needs_no_working_sshd() {
    let Some(host) = boot(Host::builder().without_systemd()) else {
        return;
    };
    configure(&host, KEYS_ONLY);
    let original = files(&host);
    host.root("cp -a /etc/ssh /root/ssh").ok();
    let first = |lines| format!("printf '{lines}\\n' >/etc/ssh/sshd_config.d/0.conf");
    let earlier = "sshd_config.d/00-a.conf";
    for (change, cause) in [
        (first("UsePAM no"), "UsePAM yes"),
        (first("Nonsense 1"), " /etc/ssh/sshd_config.d/0.conf"),
        (first("Match User bob\\nMaxAuthTries 1"), "Match user bob"),
        (
            format!("echo KbdInteractiveAuthentication no >/etc/ssh/{earlier}"),
            "00-a.conf line 1",
        ),
        ("sed -i /^Include/d /etc/ssh/sshd_config".into(), "`Include"),
        (
            "echo SSHD_OPTS=-oUsePAM=no >/etc/default/ssh".into(),
            "-o UsePAM",
        ),
    ] {
        host.root(&change).ok();
        let before = files(&host);
        host.root("tarbac enable --door").says(cause).fails();
        assert_eq!(files(&host), before);
        host.root("rm -rf /etc/ssh /etc/default/ssh; cp -a /root/ssh /etc/ssh")
            .ok();
    }

    host.root("tarbac enable").ok();
    for (hold, is_found) in [("none", false), ("suspect", true)] {
        host.write_policy(&format!("{POLICY}\n[proof]\nhold = \"{hold}\"\n"));
        assert_eq!(door_findings(&host).contains("door-open"), is_found);
    }

    let alice = host.ssh("alice").from(HOME);
    enable_door(&host, "always");
    assert_eq!(offer(&alice), "publickey,keyboard-interactive");
    for part in [
        format!("rm {DROP_IN}"),
        "sed -i '/^session.* door/d' /etc/pam.d/sshd".into(),
    ] {
        host.root(&part).ok();
        assert!(door_findings(&host).contains("door-partial"));
        enable_door(&host, "always");
    }

    write_settings(&host, "Nonsense 1");
    host.root("tarbac disable").says("not reloaded").ok();
    assert_eq!(admitted(&alice), "publickey");
    write_settings(&host, KEYS_ONLY);
    assert_eq!(files(&host), original);
}

#[test]
fn a_failed_reload_is_undone_and_a_socket_activated_sshd_gets_the_door() {
    let Some(host) = boot(Host::builder()) else {
        return;
    };
    let alice = host.ssh("alice").from(HOME);
    let mut session = alice.open();
    host.root(
        "tarbac enable; mkdir /etc/systemd/system/ssh.service.d
         printf '[Service]\\nExecReload=/bin/false\\n' >/etc/systemd/system/ssh.service.d/a.conf
         systemctl daemon-reload",
    )
    .ok();
    let before = files(&host);
    host.root("tarbac enable --door")
        .says("as they were")
        .fails();
    assert_eq!(files(&host), before);
    assert_eq!(offer(&alice), "publickey,password");

    host.root("systemctl stop ssh.service; systemctl start ssh.socket")
        .ok();
    enable_door(&host, "doubt");
    assert_eq!(offer(&alice), "publickey,password,keyboard-interactive");
    host.root("tarbac disable").ok();
    assert_eq!(offer(&alice), "publickey,password");
    assert!(session.is_alive());
}
