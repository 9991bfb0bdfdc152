//! `tarbac doctor` finds each fault, and is content again once it is mended.

use std::collections::BTreeSet;

use tarbac_testbed::{Debian, Host, Output, wait_until};

use crate::{HOME, POLICY, USERS, office};

/// The codes that doctor must report, the script that causes them, and the one that mends them.
type Fault<'a> = (&'a [&'a str], &'a str, &'a str);

/// Runs the first fix that doctor gives, as an administrator would paste it.
const AS_ADVISED: &str = r#"eval "$(tarbac doctor | sed -n 's/^  fix: //p' | head -n 1)""#;

const DOCTOR: &str = "tarbac doctor --json";
/// By an hour. An ordinary note's age is that of its link, and a brief one's is in its id.
const AGE_NOTES: &str = r#"set -e; for note in /var/lib/tarbac/spool/*/*; do
    touch -hd '-1 hour' "$note"; name=${note##*/}
    earlier=$(printf %016x $((0x${name:17:16} - 3600 * 10**9)))
    mv -T "$note" "${note%/*}/${name:0:17}$earlier${name:33}"
done"#;

fn codes(doctor: &Output) -> BTreeSet<String> {
    let report = doctor.json();
    let findings = report["findings"].as_array().expect("a list");
    assert_eq!(doctor.status, i32::from(!findings.is_empty()), "{doctor}");
    let code = |finding: &serde_json::Value| finding["code"].as_str().map(str::to_owned);
    findings.iter().filter_map(code).collect()
}

/// The messages of the findings with this code.
pub fn findings(host: &Host, code: &str) -> Vec<String> {
    remarks(host, "findings", code)
}

pub fn notes(host: &Host, code: &str) -> Vec<String> {
    remarks(host, "notes", code)
}

fn remarks(host: &Host, level: &str, code: &str) -> Vec<String> {
    let report = host.root(DOCTOR).json();
    let all = report[level].as_array().expect("a list").iter();
    let found = all.filter(|remark| remark["code"] == code);
    found.map(|remark| remark["message"].to_string()).collect()
}

/// A fault that outlived its mending would show beside the next one, or at the end.
fn finds_each(host: &Host, faults: &[Fault]) {
    let clean = || host.root("tarbac doctor").says("no problem found").ok();
    clean();
    for (expected, cause, mend) in faults {
        let doctor = host.root(&format!(
            "set -e; ({cause}) >&2; {DOCTOR} || status=$?; ({mend}) >&2; exit $status"
        ));
        assert!(codes(&doctor).iter().eq(*expected), "{doctor}");
    }
    clean();
}

#[test]
fn doctor_finds_each_fault_in_the_set_up() {
    let Some(host) = office() else { return };
    host.root("cp -a /etc/pam.d /root/pam.d").ok();
    let restore_pam = "cp -a /root/pam.d/. /etc/pam.d";
    let no_sudoers = "rm /etc/sudoers.d/x";
    #[rustfmt::skip]
    finds_each(&host, &[
        (&["stack-order"], "sed -i '1i account sufficient pam_permit.so' /etc/pam.d/sudo", AS_ADVISED),
        (&["missing-hook"], "sed -i '/pam_tarbac/d' /etc/pam.d/common-account", restore_pam),
        (&["module-skippable"], "sed -i '/module_unknown/d' /etc/pam.d/su", AS_ADVISED),
        (&["no-loginuid"], "sed -i '/pam_loginuid/d' /etc/pam.d/sshd", restore_pam),
        (&["user-readenv"], "sed -i '1i session required pam_env.so user_readenv=1' /etc/pam.d/sshd", restore_pam),
        (&["user-readenv"], "echo 'auth required pam_env.so user_readenv=1' >>/etc/pam.d/sshd", restore_pam),
        (&["module-missing"], "for m in /lib/*/security/pam_tarbac.so; do mv $m $m.x; done",
            "for m in /lib/*/security/pam_tarbac.so.x; do mv $m ${m%.x}; done"),
        (&["sudo-skips-account"],
            "echo '@include /etc/more' >/etc/sudoers.d/x; echo 'Defaults:bob !pam_acct_mgmt' >/etc/more", no_sudoers),
        (&["sudo-other-service"], "echo 'Defaults pam_service=other' >/etc/sudoers.d/x", no_sudoers),
        (&["group-source"],
            "echo '%ops ALL=ALL' >/etc/sudoers.d/x; echo 'Set group_source dynamic' >>/etc/sudo.conf",
            "echo 'Set group_source adaptive' >>/etc/sudo.conf"),
        (&["sshd-without-pam"], "echo 'UsePAM no' >/etc/ssh/sshd_config.d/0.conf", "rm /etc/ssh/sshd_config.d/0.conf"),
        (&["unchecked"], "echo 'Nonsense 1' >/etc/ssh/sshd_config.d/0.conf", "rm /etc/ssh/sshd_config.d/0.conf"),
        (&["role-group-has-members"], "gpasswd -a bob ops", "gpasswd -d bob ops"),
        (&["role-group-missing"], "groupdel ops", "tarbac enable"),
        (&["suid-mount"], "mkdir /scratch; mount -t tmpfs none /scratch", "mount -o remount,nosuid /scratch"),
        (&["file-mode"], "chmod o+w /etc/pam.d/sudo", AS_ADVISED),
        (&["file-mode"], "chmod o+r /var/lib/tarbac/tarbac.db", AS_ADVISED),
        (&["file-mode"], "chown bob /usr/sbin/tarbacd", AS_ADVISED),
        (&["helper-not-setuid"], "chmod u-s /usr/libexec/tarbac/tarbac-activate", AS_ADVISED),
        (&["broken-policy"], "echo '[' >>/etc/tarbac/policy.toml", "sed -i '$d' /etc/tarbac/policy.toml"),
        (&["broken-policy"], "chmod o+w /etc/tarbac/policy.toml", "chmod o-w /etc/tarbac/policy.toml"),
        (&["daemon-not-at-boot"], "systemctl disable tarbacd", AS_ADVISED),
        (&["daemon-dead"], "systemctl stop tarbacd", "true"),
        (&["daemon-dead", "no-policy"], "mv /etc/tarbac/policy.toml /root; rm /var/lib/tarbac/policy.compiled",
            "mv /root/policy.toml /etc/tarbac"),
        (&["clock-jump", "daemon-dead"], "ln -sfn \"1 $(date -d '-1 year' +%s)\" /run/tarbac/clock", "rm /run/tarbac/clock"),
        (&["database-set-aside"],
            "rm -f /var/lib/tarbac/tarbac.db-*; yes | head -c 9000 >/var/lib/tarbac/tarbac.db; tarbac enable",
            "rm /var/lib/tarbac/tarbac.db.damaged-*"),
        (&["not-enabled"], "tarbac disable", AS_ADVISED),
    ]);
    let as_user = host.as_user("alice", "tarbac doctor");
    assert_eq!(as_user.says("sudo tarbac doctor").status, 2);
}

#[test]
fn doctor_finds_sudo_rs_a_quiet_log_and_a_backlog_without_systemd() {
    let builder = Host::builder().debian(Debian::Trixie).without_systemd();
    let Some(host) = builder.users(USERS).policy(POLICY).boot() else {
        return;
    };
    let mut alice = host.ssh("alice").from(HOME).open();
    host.wait_for_log(&["session opened for user alice"]);
    host.sudoers("%ops ALL=ALL");
    #[rustfmt::skip]
    finds_each(&host, &[
        (&["sudo-rs-role-line"], "ln -s /usr/bin/sudo-rs /usr/local/bin/sudo", "rm /usr/local/bin/sudo"),
        (&["history-quiet"], "kill -STOP $(pidof rsyslogd); touch -d '-1 day' /var/log/auth.log",
            "kill -CONT $(pidof rsyslogd); touch /var/log/auth.log"),
    ]);

    host.root("kill -STOP $(cat /run/tarbac/tarbacd.pid)").ok();
    assert!(alice.can_sudo());
    host.root(AGE_NOTES).ok();
    let doctor = host.root(DOCTOR);
    assert!(
        codes(&doctor).iter().eq(["daemon-dead", "spool-backlog"]),
        "{doctor}"
    );
    host.root("kill -CONT $(cat /run/tarbac/tarbacd.pid)").ok();
    wait_until("the backlog is gone", || host.root(DOCTOR).success());
}
