//! A login that could not be recorded is never better off for it.

use tarbac_testbed::{Host, password_of, wait_until};

use crate::faults::wait_until_folded;
use crate::{ELSEWHERE, HOME, POLICY, USERS};

const MONITORING: &str = r#"
[monitoring]
metrics_file = "/run/tarbac/tarbac.prom"
on_alert = ["/bin/sh", "-c", "cat >>/run/tarbac/alerts"]
"#;

fn fill(host: &Host, directory: &str, inodes_too: bool) {
    let inodes = if inodes_too { 999 } else { 1 };
    host.root(&format!(
        "cd {directory}; cat /dev/zero >full; for n in $(seq {inodes}); do : >full$n || break; done"
    ))
    .says("No space left");
}

fn lost_events(host: &Host) -> u32 {
    let metric = host.root("sed -n 's/^tarbac_events_lost_total //p' /run/tarbac/tarbac.prom");
    metric.stdout.trim().parse().unwrap_or(0)
}

/// As from cron: in no session, and with nothing inherited from one.
fn job_can_sudo(host: &Host) -> bool {
    let sudo = format!("sudo -Sk true <<<{}", password_of("alice"));
    host.as_user("alice", &sudo).success()
}

#[test]
fn on_full_disks_a_guesser_gains_nothing_and_the_admin_can_mend_them() {
    let builder = Host::builder().without_systemd().users(USERS).prepare(
        "for top in /run/tarbac /var/lib/tarbac; do
             mkdir -p $top; mount -t tmpfs -o size=4m,nr_inodes=500,mode=755 none $top
         done",
    );
    // The bar is out of reach of a session that is off the record.
    let policy = POLICY.replace("min_trust = 0.5", "min_trust = 0.8");
    let Some(host) = builder.policy(&(policy + MONITORING)).boot() else {
        return;
    };
    let (stranger, owner) = (
        host.ssh("alice").from(ELSEWHERE),
        host.ssh("alice").from(HOME),
    );
    let mend = "sh -c 'rm -f /run/tarbac/full* /var/lib/tarbac/full*'";
    fill(&host, "/run/tarbac", true);
    let mut admin = owner.open();
    assert!(admin.has_group("ops"));
    admin.sudo(mend).ok();
    admin.close();

    host.write_policy(&format!("{POLICY}{MONITORING}"));
    for (directories, inodes_too) in [
        (&["/run/tarbac"][..], false),
        (&["/run/tarbac", "/var/lib/tarbac"], true),
    ] {
        // Or the daemon would make room as it goes.
        wait_until_folded(&host);
        host.root("rm -rf /run/tarbac/{sessions,users}/*").ok();
        (directories.iter()).for_each(|directory| fill(&host, directory, inodes_too));
        stranger.guess(12);
        let mut guesser = stranger.open();
        assert!(!guesser.can_sudo());
        host.root("tarbac doctor --json")
            .says("cannot-record")
            .says("events-lost")
            .fails();
        owner.open().sudo(mend).ok();
        assert!(!stranger.open().can_sudo());

        let reset = format!("echo alice:{} | chpasswd", password_of("alice"));
        host.root(&reset).ok();
        guesser.sudo("true").says("could not be recorded").fails();
        assert!(!job_can_sudo(&host));
        guesser.close();
        wait_until("the guesser is gone", || job_can_sudo(&host));
        assert!(stranger.open().can_sudo());
    }
    wait_until("the losses are counted", || lost_events(&host) >= 12);
}

#[test]
fn where_sshd_may_write_nothing_a_password_gets_no_sudo_and_the_log_raises_the_alarm() {
    let Some(host) = Host::start(&format!("{POLICY}{MONITORING}"), USERS) else {
        return;
    };
    let stranger = host.ssh("alice").from(ELSEWHERE);
    stranger.guess(10);
    let mut forgotten = stranger.open();
    host.root("tarbac trust clear alice; rm -r /run/tarbac/sessions")
        .ok();
    assert!(!forgotten.can_sudo());
    forgotten.close();

    host.as_user(
        "bob",
        "logger -p authpriv.err -t pam_tarbac 'event=lost of=bob'",
    )
    .ok();
    host.root("sleep 3; tarbac doctor").says("no problem").ok();
    assert_eq!(lost_events(&host), 0);

    let drop_in = "/etc/systemd/system/ssh.service.d/confined.conf";
    let restart = "systemctl daemon-reload; systemctl restart ssh";
    host.write_file(
        drop_in,
        "[Service]\nReadOnlyPaths=/run/tarbac /var/lib/tarbac\n",
    );
    host.root(restart).ok();
    stranger.guess(12);
    let mut guesser = stranger.open();
    guesser.sudo("true").says("could not be recorded").fails();
    assert!(!job_can_sudo(&host));
    assert!(host.console("alice").can_sudo());
    let doctor = host.root("tarbac doctor --json");
    doctor
        .says("events-lost")
        .says("login-not-recorded")
        .fails();
    wait_until("the losses are counted", || lost_events(&host) >= 12);
    wait_until("the alert is sent", || {
        (host.root("cat /run/tarbac/alerts").stdout).contains(r#""event":"events_lost""#)
    });
    guesser.close();
    let owner = host.ssh("alice").from(HOME).key();
    wait_until("a key will do", || owner.open().can_sudo());

    host.root(&format!("rm {drop_in}; {restart}; sleep 1")).ok();
    owner.run("true").ok();
    let doctor = host.root("tarbac doctor");
    doctor.says("note: events that could not be recorded").ok();
}
