//! Something goes missing, and no restriction goes with it.

use tarbac_testbed::{Host, wait_until};

use crate::faults::{install_c, wait_until_folded};
use crate::shared::status;
use crate::{ELSEWHERE, HOME, POLICY, USERS, office};

/// A directory that has alice and bob in clerks, and is away while there is a /run/away.
const DIRECTORY: &str = r#"
#include <errno.h>
#include <grp.h>
#include <nss.h>
#include <string.h>
#include <unistd.h>
static char *members[] = {"alice", "bob", 0};
static enum nss_status answer(int is_ours, struct group *found, int *error) {
    *error = ENOENT;
    if (access("/run/away", F_OK) == 0) return NSS_STATUS_UNAVAIL;
    if (!is_ours) return NSS_STATUS_NOTFOUND;
    *found = (struct group){"clerks", "x", 7000, members};
    return NSS_STATUS_SUCCESS;
}
enum nss_status _nss_away_getgrnam_r(char *name, struct group *found, char *b, size_t n, int *error) {
    return answer(strcmp(name, "clerks") == 0, found, error);
}
enum nss_status _nss_away_getgrgid_r(gid_t gid, struct group *found, char *b, size_t n, int *error) {
    return answer(gid == 7000, found, error);
}
enum nss_status _nss_away_initgroups_dyn(char *user, gid_t own, long *used, long *size,
                                         gid_t **gids, long limit, int *error) {
    struct group found;
    enum nss_status status = answer(!strcmp(user, "alice") || !strcmp(user, "bob"), &found, error);
    if (status == NSS_STATUS_SUCCESS && *used < *size) (*gids)[(*used)++] = found.gr_gid;
    return status;
}
"#;

const BY_GROUP: &str = r#"
version = 1
[host]
mode = "enforcing"
familiar_origins = ["127.0.10.0/24"]
[roles.payer]
members = ["%clerks", "%never-made"]
groups = ["payers"]
on_loss = "terminate"
[roles.auditor]
members = ["alice", "postgres"]
groups = ["auditors"]
[[separation]]
name = "pay-or-audit"
kind = "static"
roles = { payer = 1, auditor = 1 }
[proof]
methods = ["pam"]
pam_users = ["%clerks"]
hold = "unfamiliar"
"#;

fn can_sudo(host: &Host, user: &str) -> bool {
    host.ssh(user).from(HOME).open().can_sudo()
}

/// alice, whom the policy trusts, is suspended. bob has sudo only by his record.
#[track_caller]
fn assert_records_count(host: &Host) {
    assert!(!can_sudo(host, "alice") && can_sudo(host, "bob"));
}

fn make_records(host: &Host) {
    host.root("tarbac trust suspend alice; tarbac trust set bob 0.9")
        .ok();
    assert_records_count(host);
    wait_until_folded(host);
}

/// Returns once the daemon has read the journal and /etc/passwd up to this call.
fn await_daemon(host: &Host) {
    host.root("useradd marker; tarbac trust suspend marker; userdel marker; useradd marker")
        .ok();
    wait_until("the journal is read", || {
        status(host, "marker")["suspended"] == false
    });
    host.root("userdel marker").ok();
}

#[test]
fn a_backup_or_a_copy_of_the_state_counts_on_a_host_whose_users_were_made_anew() {
    let Some(old) = office() else { return };
    make_records(&old);
    let packed = old.root(
        "set -e; cd /root; tarbac backup saved >&2; systemctl stop tarbacd
         tar -C /var/lib -cf state.tar tarbac; tar -cz saved state.tar | base64 -w 0",
    );
    let packed = packed.ok();
    drop(old);

    let Some(new) = office() else { return };
    new.write_file("/root/packed", packed);
    new.root("cd /root; base64 -d packed | tar -xz").ok();
    for put_back in [
        "tarbac restore /root/saved; systemctl stop tarbacd",
        "systemctl stop tarbacd; rm -r /var/lib/tarbac; tar -C /var/lib -xf /root/state.tar",
    ] {
        new.root(&format!("set -e; {put_back}; systemctl start tarbacd"))
            .ok();
        await_daemon(&new);
        assert_records_count(&new);
    }
}

#[test]
fn a_suspension_outlasts_lost_records_a_new_uid_and_a_correction_of_the_clock() {
    let Some(host) = office() else { return };
    make_records(&host);
    for (gone, daemon) in [("tarbac/accounts", "stop"), ("tarbac", "start")] {
        host.root(&format!(
            "set -e; systemctl stop tarbacd; mv /var/lib/{gone} /root/away
             rm /run/tarbac/has-records; systemctl {daemon} tarbacd"
        ))
        .ok();
        let mut alice = host.ssh("alice").from(HOME).key().open();
        alice.sudo("true").says(" missing").fails();
        host.root("tarbac doctor --json")
            .says("records-missing")
            .fails();
        host.root(&format!(
            "set -e; rm -rf /var/lib/{gone}; mv /root/away /var/lib/{gone}
             systemctl reset-failed; systemctl restart tarbacd"
        ))
        .ok();
        assert_records_count(&host);
    }

    wait_until("the uids are changed", || {
        host.root("usermod -u 5001 alice && usermod -u 5002 bob")
            .success()
    });
    assert!(!can_sudo(&host, "alice"));
    wait_until("bob's record has followed him", || can_sudo(&host, "bob"));

    host.root(
        "set -e; tarbac trust set postgres 0.9; usermod -p '!' postgres; usermod -u 5003 postgres",
    )
    .ok();
    host.wait_for_log(&["event=record-set-aside", "user=postgres"]);
    assert_eq!(status(&host, "postgres")["standing"][0], 0.0);
    host.root("tarbac doctor")
        .says("tarbac restore --account postgres");
    host.root("tarbac restore --account postgres").ok();
    assert_ne!(status(&host, "postgres")["standing"][0], 0.0);

    let ahead = "FAKETIME_DONT_FAKE_MONOTONIC=1 NO_FAKE_STAT=1 FAKETIME=+2h \
                 LD_PRELOAD=$(echo /usr/lib/*/faketime/libfaketime.so.1)";
    host.root(&format!(
        "set -e; systemctl stop tarbacd
         {ahead} tarbac trust resume alice; tarbac trust suspend alice
         {ahead} tarbac trust suspend bob; tarbac trust resume bob"
    ))
    .ok();
    assert_records_count(&host);
    host.root("systemctl start tarbacd").ok();
    wait_until_folded(&host);
    assert_records_count(&host);
}

#[test]
fn a_group_directory_that_is_away_lifts_no_restriction_and_ends_no_session() {
    let Some(host) = Host::start(POLICY, USERS) else {
        return;
    };
    let library = "/usr/lib/libnss_away.so.2";
    install_c(&host, DIRECTORY, &["-shared", "-fPIC"], library);
    host.write_policy(BY_GROUP);
    host.root(
        "set -e; sed -i '/^group:/s/$/ away/' /etc/nsswitch.conf
         tarbac enable --door; systemctl restart tarbacd",
    )
    .ok();
    let groups = |user: &str| host.ssh(user).from(HOME).key().run("id -Gn").ok();
    let is_held = || {
        let login = host.ssh("bob").from(ELSEWHERE).key().run("true");
        !login.success() && login.to_string().contains("this login is held")
    };
    let mut bob = host.ssh("bob").from(HOME).key().open();
    assert!(bob.has_group("payers") && is_held());
    assert_eq!(groups("alice"), "alice clerks");
    assert_eq!(groups("postgres"), "postgres auditors");

    host.root("touch /run/away; sleep 3").ok();
    assert_eq!(groups("alice"), "alice");
    assert_eq!(groups("bob"), "bob");
    assert!(is_held() && bob.is_alive());
    host.root("tarbac doctor")
        .says("clerks does not resolve")
        .fails();
    host.root("tarbac trust suspend bob").ok();
    wait_until("bob's session has ended", || !bob.is_alive());

    host.root("rm /run/away").ok();
    assert_eq!(groups("postgres"), "postgres auditors");
}
