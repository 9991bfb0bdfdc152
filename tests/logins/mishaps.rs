//! Strangers, outages and slips that must not cost the owner their sudo.

use tarbac_testbed::{Host, password_of, wait_until};

use crate::shared::{Person, roles, status, times};
use crate::{HOME, POLICY, USERS};

#[test]
fn strangers_and_a_chmod_cost_the_owner_neither_the_console_nor_their_key() {
    let Some(owner) = Person::trusted("mh-owner") else {
        return;
    };
    (10..20).for_each(|origin| owner.from(origin).guess(1));
    assert!(owner.host.console("mh-owner").can_sudo());
    assert!(owner.status()["suspicion"].is_null());

    let mut guessed = owner.away().open();
    guessed.run("tarbac status").says("directory such as LDAP");
    guessed.sudo("true").says("directory such as LDAP").fails();
    guessed.run("chmod 400 .ssh/authorized_keys").ok();
    assert_eq!(roles(&owner.from(3).key()), "ops");
    assert!(owner.host.console("mh-owner").can_sudo());
}

#[test]
fn a_repeated_refused_command_is_no_misuse_and_probing_is() {
    let Some(user) = Person::trusted("mh-script") else {
        return;
    };
    (user.host).sudoers("mh-script ALL=(ALL) NOPASSWD: ALL, !/usr/bin/id");
    let script = times(12, "cd $(mktemp -d); sudo -n id -u");
    user.home().run(&format!("{script}; sudo -n id -g")).fails();
    // The journal is read in order, so the second command comes after all of the first.
    wait_until("both count", || user.status()["misuse"] == 2);
    assert!(user.standing() >= 0.9);
    let probing = "for n in $(seq 8); do sudo -n id $n; done";
    user.home().run(probing).fails();
    wait_until("that is misuse", || user.standing() < 0.5);
}

#[test]
fn an_account_with_no_password_is_not_charged_for_lacking_one() {
    let Some(user) = Person::trusted("mh-keys") else {
        return;
    };
    for (remove, at_sudo) in [("passwd -l", "sudo -Sk true <<<x"), ("passwd -d", "false")] {
        user.host.root(&format!("{remove} mh-keys")).ok();
        let tries = format!("tarbac activate keeper -- true <<<x; {at_sudo}");
        let refused = user.home().key().run(&times(2, &tries));
        refused.says("has no password to give").fails();
    }
    assert_eq!(user.status()["misuse"], 0);
    user.home().key().run("su root <<<x").fails();
    assert_eq!(user.status()["misuse"], 1);
}

/// hesiod, with no configuration, stands for a name service that is installed and not running.
const DEAD_NAME_SERVICE: &str = r"sed -i -E 's/^(passwd|group):.*/& hesiod/' /etc/nsswitch.conf";

#[test]
fn set_up_and_its_checks_keep_the_admins_way_in_open() {
    let builder = Host::builder().users(USERS).prepare(DEAD_NAME_SERVICE);
    let Some(host) = builder.boot() else { return };
    let delegable = format!("{POLICY}delegable = true\n");
    host.write_policy(&delegable);
    host.root("tarbac enable")
        .says("Created the role group ops")
        .ok();

    one_hanging_name_holds_up_nobody_else(&host);
    doctor_names_each_line_that_fails_a_right_password(&host);
    lock_outs_are_foreseen(&host, &delegable);

    host.write_policy(POLICY);
    host.root("tarbac disable --dry-run")
        .says("permissive")
        .ok();
    assert_eq!(host.read_file("/etc/tarbac/policy.toml"), POLICY);
    host.root("tarbac disable").says("tarbac enforce").ok();
    host.root("tarbac enable").says("and permissive").ok();
    assert!(host.ssh("postgres").from(HOME).open().can_sudo());
}

fn one_hanging_name_holds_up_nobody_else(host: &Host) {
    let mut asker = host.ssh("postgres").from(HOME).open();
    // A name that /etc/passwd lacks now waits for somebody to write to this pipe.
    host.root("mkfifo /etc/hesiod.conf").ok();
    let hangs = "setsid -f tarbac trust vouch stranger --for 1h </dev/null &>/dev/null";
    asker.run(hangs).ok();
    let waits = "grep -qE 'wait_for_partner|fifo_open' /proc/$(pidof tarbacd)/task/*/wchan";
    wait_until("the daemon hangs", || host.root(waits).success());
    // Others who look for the file do not find the pipe, and the daemon still waits at it.
    host.root("mv /etc/hesiod.conf /root/pipe").ok();
    let changes = "tarbac trust vouch bob --for 1s && tarbac delegate operator --to bob --for 1h \
                   && tarbac revoke operator";
    host.ssh("alice").from(HOME).run(changes).ok();
    host.root(&format!("{waits} && : >/root/pipe")).ok();
}

/// pam_debug, under pam_ldap's name, stands for a directory that is down.
fn doctor_names_each_line_that_fails_a_right_password(host: &Host) {
    let write = |faillock: &str, ldap: &str| {
        let stack = format!(
            "auth optional pam_tarbac.so
             auth {faillock} pam_faillock.so preauth silent deny=1
             auth [success=2 default=ignore] pam_unix.so nodelay
             auth [success=1 {ldap} default=ignore] /root/pam_ldap.so auth=authinfo_unavail
             auth requisite pam_deny.so
             auth required pam_permit.so
             session required pam_loginuid.so
             session optional pam_tarbac.so\n"
        );
        host.write_file("/etc/pam.d/remote", stack);
    };
    write("required", "");
    (host.root("tarbac doctor"))
        .says("/etc/pam.d/remote:2 (`auth required pam_faillock.so")
        .says("make it requisite")
        .says("/etc/pam.d/remote:4")
        .says("put authinfo_unavail=die")
        .fails();
    write("requisite", "authinfo_unavail=die");
    host.root("tarbac doctor").says("no problem found").ok();

    host.write_file(
        "/etc/pam.d/lock",
        "auth required pam_faillock.so authfail\n",
    );
    host.root("cp /lib/*/security/pam_debug.so /root/pam_ldap.so; useradd remote-user")
        .ok();
    let counted = |user: &str, password: &str| {
        let attempt = format!("pamtester -I rhost=192.0.2.7 remote {user} authenticate");
        host.root(&format!("{attempt} <<<{password}")).fails();
        status(host, user)["strangers_failures"].clone()
    };
    assert_eq!(counted("remote-user", "in-the-directory"), 0);
    assert_eq!(counted("bob", "a-guess-at-a-local-password"), 1);
    host.root("pamtester lock bob authenticate").fails();
    assert_eq!(counted("bob", &password_of("bob")), 1);
}

const EVERY_45_DAYS: &str = r#"for visit in 4 3 2 1; do
        echo "$(date -ud "-$((visit * 45)) days" +%FT%T+00:00) h sshd[$visit]:" \
            "Accepted publickey for rita from 127.0.10.1 port 22 ssh2"
    done >/root/rita.log
    echo rita:x:2001:100::/:/bin/bash >>/etc/passwd; tarbac import /root/rita.log"#;

fn lock_outs_are_foreseen(host: &Host, policy: &str) {
    host.root(EVERY_45_DAYS).ok();
    let policy = policy.replace(r#""bob"]"#, r#""bob", "rita"]"#);
    let commands = ["tarbac check", "tarbac doctor"];
    host.write_policy(&format!("{policy}[users.rita]\ninitial_trust = 0.8"));
    for command in commands {
        (host.root(command))
            .says("rita logs in about every 45 days, and would be locked out")
            .says("enforcing refuses them: postgres")
            .says("break-glass")
            .ok();
    }
    host.write_policy(&policy);
    let cloud_key = r#"mkdir -p /root/.ssh
        echo 'command="echo no"' $(cat /opt/testbed/key.pub) >/root/.ssh/authorized_keys"#;
    host.root(cloud_key).ok();
    for command in commands {
        (host.root(command))
            .says("rita logs in about every 45 days, which holds a standing of only 0.48")
            .says("break-glass")
            .fails();
    }
    host.root("cp /opt/testbed/key.pub /root/.ssh/authorized_keys")
        .ok();
    assert!(!host.root("tarbac check").stdout.contains("break-glass"));
}
