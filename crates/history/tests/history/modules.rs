//! PAM's verdicts on passwords, from any module at any service.

use serde_json::json;

use crate::support::*;

fn failure(tag: &str, service: &str, fields: &str) -> String {
    format!("{tag}: pam_unix({service}:auth): authentication failure; logname= {fields}")
}

const REMOTE: &str = "uid=0 euid=0 tty= ruser= rhost=::ffff:192.0.2.7  user=alice";
const OWN: &str = "uid=1000 euid=0 tty=/dev/pts/1 ruser=alice rhost=  user=alice";

#[test]
fn a_wrong_password_counts_at_any_service_that_takes_logins() {
    let hostless = "uid=0 euid=0 tty=:10 ruser= rhost=  user=alice";
    let chosen = "uid=0 euid=0 tty=ftp ruser=x rhost=198.51.100.1 user=alice rhost=192.0.2.7";
    for (tag, service, fields, expected) in [
        ("cockpit-session[4]", "cockpit", REMOTE, &[WRONG][..]),
        ("auth", "dovecot", REMOTE, &[WRONG]),
        ("vsftpd[4]", "vsftpd", chosen, &["wrong unknown  192.0.2.7"]),
        (
            "xrdp-sesman[4]",
            "xrdp-sesman",
            hostless,
            &["wrong alice unknown"],
        ),
        ("greetd[4]", "greetd", hostless, &["wrong alice local"]),
        ("swaylock[4]", "swaylock", OWN, &[]),
        ("polkit-agent-helper-1[4]", "polkit-1", OWN, &[]),
    ] {
        assert_eq!(
            story(&[(0, &failure(tag, service, fields))]),
            expected,
            "{tag}"
        );
    }
}

#[test]
fn a_services_retries_and_folded_lines_all_count() {
    let first = failure("proftpd[4]", "proftpd", REMOTE);
    let folded = first.replacen(": ", ": message repeated 2 times: [ ", 1) + "]";
    let more = format!("proftpd[4]: PAM 2 more authentication failures; logname= {REMOTE}");
    for next in [&folded, &more, "last message repeated 2 times"] {
        let log = line(0, &first) + &line(9, next);
        assert_eq!(read(&[log.as_bytes()]).phrases(), [WRONG; 3], "{next}");
    }
}

#[test]
fn a_user_cannot_put_a_services_failure_into_the_journal() {
    let text = format!("pam_unix(imap:auth): authentication failure; logname= {REMOTE}");
    let sender = json!({"_UID": "1000", "SYSLOG_IDENTIFIER": "imapd", "_EXE": "/usr/bin/logger"});
    let read = read(&[entry(0, &text, sender).as_bytes()]);
    assert_eq!(
        (read.records.len(), read.report.sources[0].untrusted),
        (0, 1)
    );
}

#[test]
fn any_later_module_overturns_a_failure_however_slow_it_is() {
    let login = format!("sshd[7]: {ACCEPTED}");
    for (tag, service, fields) in [
        ("sudo", "sudo", OWN),
        (
            "su[4]",
            "su",
            "uid=1001 euid=0 tty=pts/1 ruser=bob rhost=  user=alice",
        ),
        ("imapd[4]", "imap", REMOTE),
        (
            "imapd[4]",
            "imap",
            "uid=0 euid=0 tty= ruser= rhost=192.0.2.7",
        ),
    ] {
        for (module, success) in [
            ("winbind", r"user 'LAB\Alice' granted access"),
            ("krb5", "user alice authenticated as alice@LAB"),
            ("krb5", "authentication succeeds for 'alice' (alice@LAB)"),
            ("sss", &format!("authentication success; logname= {fields}")),
            ("systemd_home", "Home for user alice successfully acquired."),
            ("novel", "Authentication succeeded"),
        ] {
            let failed = failure(tag, service, fields);
            let passed = format!("{tag}: pam_{module}({service}:auth): {success}");
            let lines = [(0, &*failed), (1, &login), (700, &login), (800, &passed)];
            assert_eq!(story(&lines), [LOGIN; 2], "{passed}");
        }
    }
}

#[test]
fn a_password_that_every_module_refused_counts_once_and_stays_counted() {
    let winbind = |verdict| format!("sudo: pam_winbind(sudo:auth): user 'alice' {verdict}");
    let denied = winbind("denied access (incorrect password or invalid membership)");
    let ldap = "sudo: pam_ldap(sudo:auth): Authentication failure; user=alice";
    let (failed, granted) = (failure("sudo", "sudo", OWN), winbind("granted access"));
    let ran = "sudo: alice : TTY=pts/1 ; PWD=/ ; USER=root ; COMMAND=/bin/id";
    let typo = [
        (0, &*failed),
        (1, ldap),
        (2, &denied),
        (9, &granted),
        (9, ran),
    ];
    assert_eq!(story(&typo), ["Sudo alice x1", "Sudo alice right"]);
    let third = [(0, &*failed), (1, ldap), (2, &granted), (2, ran)];
    assert_eq!(story(&third), [""; 0]);
    for no_password in [
        granted.replace(":auth", ":account"),
        granted.replace("alice", "bob"),
        "sudo: pam_u2f(sudo:auth): authentication succeeded".into(),
    ] {
        assert_eq!(story(&[(0, &failed), (1, &no_password)]), ["Sudo alice x1"]);
    }
}

#[test]
fn a_silent_module_overturns_a_failure_where_the_process_asks_only_once() {
    for (tag, service, fields) in [("su", "su", OWN), ("cockpit-session", "cockpit", REMOTE)] {
        let failed = failure(&format!("{tag}[4]"), service, fields);
        let opened = |pid| {
            format!(
                "{tag}[{pid}]: pam_unix({service}:session): session opened for user alice by (uid=0)"
            )
        };
        assert_eq!(story(&[(0, &failed), (40, &opened(4))]), [""; 0]);
        assert_eq!(story(&[(0, &failed), (40, &opened(5))]).len(), 1);
    }
}

#[test]
fn sus_lines_belong_together_although_the_first_has_no_pid() {
    let failed = line(0, &failure("su", "su", OWN));
    let gave_up = line(3, "su[4]: FAILED SU (to alice) alice on pts/1");
    let opened = |user| {
        let text = format!("pam_unix(su:session): session opened for user {user} by alice(uid=1)");
        line(40, &format!("su[5]: {text}"))
    };
    for (rest, expected) in [
        (opened("alice"), &[][..]),
        (opened("bob"), &["Su alice x1"]),
        (
            gave_up + &opened("alice"),
            &["Su alice x1", "Su alice right"],
        ),
    ] {
        assert_eq!(
            read(&[(failed.clone() + &rest).as_bytes()]).phrases(),
            expected
        );
    }
}

#[test]
fn a_failure_that_waits_for_a_later_module_keeps_its_place_in_any_flood() {
    let mut log = line(0, &failure("sudo", "sudo", OWN));
    log.extend((0..30_000).map(|at| sshd(1 + at / 10, 7, FAILED)));
    let read = read(&[log.as_bytes()]);
    assert_eq!(phrase(&read.records[0]), "Sudo alice x1");
    assert_eq!(
        (read.records.len(), read.report.warnings()),
        (30_001, vec![])
    );
}
