//! From a copied install tree to enforcing, and back.

use tarbac_testbed::{Builder, Host};

use crate::{ELSEWHERE, HOME, MODULE, POLICY, USERS};

/// Installed, with a policy, and not enabled.
fn installed(builder: Builder) -> Option<Host> {
    let host = builder.users(USERS).boot()?;
    host.write_policy(POLICY);
    Some(host)
}

/// Names, modes, owners and contents of all that PAM and pam-auth-update read.
fn pam_files(host: &Host) -> String {
    let list = r"find /etc/pam.d /var/lib/pam -type f | sort >/tmp/list
        xargs stat -c '%n %a %U:%G' </tmp/list; xargs sha256sum </tmp/list";
    host.root(list).ok()
}

#[track_caller]
fn assert_enforcing(host: &Host) {
    let mut alice = host.ssh("alice").from(HOME).open();
    assert!(alice.has_group("ops"));
    assert!(alice.can_sudo());
    alice.su("postgres", "true").ok();
    let mut bob = host.ssh("bob").from(HOME).open();
    assert!(!bob.can_sudo());
    bob.su("postgres", "true").fails();
    host.ssh("alice").from(HOME).guess(1);
}

#[track_caller]
fn assert_stock(host: &Host) {
    assert_eq!(host.ssh("alice").from(HOME).run("id -Gn").ok(), "alice");
    assert!(host.ssh("bob").from(HOME).open().can_sudo());
}

#[track_caller]
fn assert_disable_restores(host: &Host, original: &str) {
    host.root("tarbac disable").ok();
    assert_eq!(pam_files(host), original);
    assert_stock(host);
}

#[test]
fn copy_policy_and_enable_are_the_whole_set_up_and_disable_restores_every_byte() {
    let builder = Host::builder()
        .without_product()
        .keep_fail_delay()
        .users(USERS);
    let Some(host) = builder.boot() else { return };
    let original = pam_files(&host);
    host.write_policy(POLICY);
    host.root("cp -r --preserve=mode /opt/testbed/product/* /")
        .ok();
    assert_eq!(host.read_file("/etc/tarbac/policy.toml"), POLICY);
    assert_stock(&host);

    host.root("tarbac enable").says("enforcing").ok();
    assert_enforcing(&host);
    assert!(host.root("getent group ops").ok().ends_with(':'));
    host.root("systemctl is-active tarbacd").ok();

    assert_disable_restores(&host, &original);
    host.root("systemctl is-active tarbacd || systemctl is-enabled tarbacd")
        .fails();
}

#[test]
fn a_dry_run_shows_the_change_and_doing_it_twice_changes_nothing() {
    let Some(host) = installed(Host::builder()) else {
        return;
    };
    let original = pam_files(&host);
    let preview = host.as_user("bob", "tarbac enable --dry-run");
    preview
        .says("/etc/pam.d/common-auth")
        .says("+ auth optional pam_tarbac.so")
        .ok();
    host.root("tarbac enable --dry-run").says("add ops").ok();
    host.as_user("bob", "tarbac enable")
        .says("only root")
        .fails();
    host.root("getent group ops || pgrep tarbacd").fails();
    assert_eq!(pam_files(&host), original);

    host.root("tarbac enable").ok();
    let enabled = pam_files(&host);
    host.root("tarbac enable").says("Nothing to change").ok();
    host.root("tarbac disable --dry-run")
        .says("- auth optional pam_tarbac.so")
        .ok();
    host.as_user("bob", "tarbac disable")
        .says("only root")
        .fails();
    assert_eq!(pam_files(&host), enabled);

    assert_disable_restores(&host, &original);
    host.root("tarbac disable").says("Nothing to change").ok();
}

#[test]
fn enabling_outlasts_a_reboot_and_a_later_pam_auth_update() {
    let Some(host) = crate::office() else { return };
    host.root("DEBIAN_FRONTEND=noninteractive pam-auth-update --enable mkhomedir")
        .ok();
    host.reboot();
    host.root("tarbac enable").says("Nothing to change").ok();
    assert_enforcing(&host);

    host.root("tarbac disable").ok();
    host.root("grep -r pam_tarbac /etc/pam.d").fails();
    host.root("grep pam_mkhomedir /etc/pam.d/common-session")
        .ok();
    assert_stock(&host);
}

#[test]
fn disable_keeps_edits_made_since_and_needs_no_policy_module_or_state() {
    let Some(host) = installed(Host::builder()) else {
        return;
    };
    let su = host.read_file("/etc/pam.d/su");
    host.root("tarbac enable").ok();
    host.root(&format!(
        "set -e; cd /etc/pam.d; echo '# local note' >>su
         sed -i '/^# end of pam-auth-update/i session optional pam_umask.so debug' common-session
         rm -r /etc/tarbac /var/lib/tarbac/pam-backup.json {MODULE}; tarbac disable"
    ))
    .ok();
    assert_eq!(
        host.read_file("/etc/pam.d/su"),
        format!("{su}# local note\n")
    );
    host.root("grep 'pam_umask.so debug' /etc/pam.d/common-session")
        .ok();
    host.root("grep -r pam_tarbac /etc/pam.d").fails();
    assert_stock(&host);
}

#[test]
fn hand_edited_common_files_are_left_alone() {
    let edit = "sed -i '/^auth.*pam_unix/i auth required pam_faildelay.so delay=1' \
                /etc/pam.d/common-auth; truncate -s -1 /etc/pam.d/sshd";
    let Some(host) = installed(Host::builder().prepare(edit)) else {
        return;
    };
    let original = pam_files(&host);
    host.root("tarbac enable").says("edited by hand").ok();
    host.root("grep pam_tarbac /etc/pam.d/common-*").fails();
    assert_enforcing(&host);
    assert_disable_restores(&host, &original);
}

#[test]
fn a_red_hat_style_stack_grants_gates_and_counts_failures() {
    let Some(host) = installed(Host::builder().red_hat_style()) else {
        return;
    };
    let original = pam_files(&host);
    host.root("tarbac enable").ok();
    assert_enforcing(&host);

    let typo_then_key = host.ssh("alice").from(HOME).methods("password,publickey");
    assert_eq!(
        typo_then_key.passwords(&["typo"]).run("id -Gn").ok(),
        "alice ops"
    );
    assert!(host.console("alice").has_group("ops"));
    let guesser = host.ssh("alice").from(ELSEWHERE);
    guesser.guess(12);
    assert!(!guesser.open().can_sudo());
    assert_disable_restores(&host, &original);
}

#[test]
fn without_systemd_the_daemon_is_detached_and_stopped_again() {
    let Some(host) = installed(Host::builder().without_systemd()) else {
        return;
    };
    let original = pam_files(&host);
    host.root("tarbac enable && tarbac enable").ok();
    assert_eq!(host.root("pgrep -cx tarbacd").ok(), "1");
    assert_enforcing(&host);
    assert_disable_restores(&host, &original);
    host.root("pgrep -x -r R,S,D tarbacd").fails();
}

#[test]
fn with_no_policy_enable_starts_from_the_permissive_default() {
    let Some(host) = Host::builder().users(USERS).boot() else {
        return;
    };
    host.root("umask 077; tarbac enable")
        .says("permissive")
        .ok();
    host.root("cmp /etc/tarbac/policy.toml /usr/share/tarbac/policy.toml")
        .ok();
    let modes = "stat -c %a /var/lib/tarbac /run/tarbac /etc/pam.d/tarbac";
    assert_eq!(host.root(modes).ok(), "755\n755\n644");
    assert_stock(&host);
}

#[test]
fn enable_names_what_is_wrong_and_leaves_pam_as_it_was() {
    let Some(host) = installed(Host::builder()) else {
        return;
    };
    let original = pam_files(&host);
    let refused_after = |sabotage: &str, cause: &str| {
        host.root(sabotage).ok();
        assert_eq!(host.root("tarbac enable").says(cause).status, 2);
        assert_eq!(pam_files(&host), original, "{sabotage}");
        host.root("pgrep -x tarbacd").fails();
    };
    let policy = "/etc/tarbac/policy.toml";
    refused_after(
        &format!("sed -i s/min_trust/min_trsut/ {policy}"),
        "min_trsut",
    );
    host.write_policy(POLICY);
    refused_after(&format!("chmod 666 {policy}"), policy);
    refused_after(
        &format!("chmod 644 {policy}; truncate -s 0 {MODULE}"),
        "cannot load",
    );
    // A module that loads and then turns root away shows only in the trial of the real stacks.
    let turns_root_away = format!(
        "cp /usr/lib/*/security/pam_access.so {MODULE}
         echo '-:root:ALL' >>/etc/security/access.conf"
    );
    refused_after(&turns_root_away, "trial");
    assert_stock(&host);
}

#[test]
fn a_library_that_goes_missing_locks_nobody_out() {
    let Some(host) = crate::office() else { return };
    host.root(&format!("rm {MODULE}")).ok();
    let mut alice = host.ssh("alice").from(HOME).open();
    assert_eq!(alice.groups(), ["alice"]);
    let lifts_limits = "test ! -e /usr/bin/sudo-rs && ulimit -n 64 && ulimit -Hn 65";
    assert_eq!(alice.can_sudo(), host.root(lifts_limits).success());
    alice.su("postgres", "true").fails();
    assert_eq!(host.root("su bob -c 'id -un'").ok(), "bob");
    host.ssh("alice").from(HOME).guess(1);
}
