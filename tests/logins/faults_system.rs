//! Faults in what the module leans on: NSS and syslog.

use tarbac_testbed::{Host, wait_until};

use crate::faults::{assert_unshaken, install_c};
use crate::{HOME, POLICY, office};

/// A directory that hangs when asked for carol and is unavailable for anyone else.
const DIRECTORY: &str = r#"
#include <errno.h>
#include <nss.h>
#include <string.h>
#include <unistd.h>
enum nss_status _nss_down_getpwnam_r(const char *name, void *entry, char *buffer, size_t size,
                                     int *error) {
    if (strcmp(name, "carol") == 0) pause();
    *error = EIO;
    return NSS_STATUS_UNAVAIL;
}
"#;

/// A directory that hangs when asked for carol's groups, once there is a /run/hang, or is /run/slow.
const SLOW_GROUPS: &str = r#"
#include <nss.h>
#include <string.h>
#include <unistd.h>
enum nss_status _nss_slow_initgroups_dyn(const char *name) {
    while (strcmp(name, "carol") == 0 && access("/run/hang", F_OK) == 0) sleep(1);
    if (strcmp(name, "carol") == 0 && access("/run/slow", F_OK) == 0) usleep(700000);
    return NSS_STATUS_NOTFOUND;
}
"#;

#[test]
fn a_directory_that_hangs_for_one_user_does_not_stall_the_revocation_of_others() {
    let policy = POLICY.replace(r#""bob"]"#, r#""%carol"]"#) + "on_loss = \"terminate\"\n";
    let Some(host) = Host::start(&policy, &["alice", "carol"]) else {
        return;
    };
    install_c(
        &host,
        SLOW_GROUPS,
        &["-shared", "-fPIC"],
        "/usr/lib/libnss_slow.so.2",
    );
    host.root("sed -i '/^group:/s/$/ slow/' /etc/nsswitch.conf; tarbac trust set carol 0.9")
        .ok();
    let [mut alice, mut carol] = ["alice", "carol"].map(|user| host.ssh(user).from(HOME).open());
    assert!(alice.has_group("ops") && carol.has_group("ops"));

    host.root("touch /run/hang").ok();
    host.wait_for_log(&["tarbacd", "does not answer for uid"]);
    host.root("tarbac trust suspend alice").ok();
    wait_until("alice's session has ended", || !alice.is_alive());
    assert!(carol.is_alive());

    host.root("mv /run/hang /run/slow; tarbac trust suspend carol")
        .ok();
    wait_until("carol's session has ended", || !carol.is_alive());
}

fn join_a_directory_that_is_down(host: &Host) {
    install_c(
        host,
        DIRECTORY,
        &["-shared", "-fPIC"],
        "/usr/lib/libnss_down.so.2",
    );
    host.root("sed -i '/^passwd:/s/$/ down/' /etc/nsswitch.conf")
        .ok();
}

#[test]
fn a_job_that_inherits_a_sessions_audit_id_disowns_it_though_the_directory_is_down() {
    let Some(host) = office() else { return };
    join_a_directory_that_is_down(&host);
    host.sudoers("alice ALL=(ALL) NOPASSWD: ALL");
    let stack = "session optional pam_tarbac.so\nsession required pam_permit.so\n";
    host.write_file("/etc/pam.d/cron", stack);
    let mut alice = host.ssh("alice").from(HOME).open();
    // Once its parent is gone, only the audit id ties a process to the session.
    let detached = "(parent=$BASHPID; (while [ -e /proc/$parent ]; do sleep 0.05; done; \
        sudo -n true) &) | cat";
    alice.run(detached).ok();
    let first_gate = host.wait_for_log(&["event=gate"]);
    assert!(first_gate.contains(&format!("from={HOME}")), "{first_gate}");

    alice.run("sudo -n pamtester cron dave open_session").ok();
    alice.run(detached).ok();
    host.wait_for_log(&["event=gate", "from=unknown"]);
}

/// One transaction that runs this module and no other that logs.
const ALONE: &str = "auth optional pam_tarbac.so\nauth required pam_permit.so
account [perm_denied=die default=ignore] pam_tarbac.so\naccount required pam_permit.so\n";

#[test]
fn a_directory_or_a_syslog_that_is_down_holds_up_nobody_else() {
    let Some(host) = office() else { return };
    join_a_directory_that_is_down(&host);
    let policy = POLICY.replace(r#""bob"]"#, r#""bob", "carol", "dave"]"#);
    let policy = policy.replace(r#""su"]"#, r#""su", "alone"]"#);
    host.write_policy(&policy.replace("{ sudo", r#"{ alone = ["login"], sudo"#));
    host.write_file("/etc/pam.d/alone", ALONE);
    let gate = |user: &str| format!("pamtester -I rhost={HOME} alone {user} acct_mgmt");

    host.root(&format!("{} >/dev/null 2>&1 &", gate("carol")))
        .ok();
    host.root(&gate("dave")).fails();
    host.wait_for_log(&["alone cannot be decided", "NSS"]);
    assert_unshaken(&host);
    host.root("pgrep -x pamtester").ok();

    // sshd and sudo themselves wait for a blocked syslog, so the module is driven alone.
    let block = "systemctl kill -s STOP systemd-journald; yes | timeout 1 logger
        timeout 1 logger blocked";
    assert_eq!(host.root(block).status, 124);
    host.root(&format!("timeout 20 {}", gate("alice"))).ok();
    host.root(&format!("timeout 20 {}", gate("bob")))
        .says("operator")
        .fails();

    host.root("systemctl kill -s CONT systemd-journald; rm /dev/log")
        .ok();
    assert_unshaken(&host);
}
