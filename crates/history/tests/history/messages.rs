//! What each program's lines mean.

use tarbac_model::trust::{Misuse, Observation};

use crate::support::*;

/// Reads lines that are three seconds apart, all of which must be recognised.
fn meaning(lines: &[&str]) -> Vec<String> {
    let log: String = (0..)
        .step_by(3)
        .zip(lines)
        .map(|(at, text)| line(at, text))
        .collect();
    let read = read(&[log.as_bytes()]);
    assert_eq!(read.report.sources[0].samples, []);
    read.phrases()
}

fn pam(tag: &str, module: &str, outcome: &str, ruser: &str, user: &str) -> String {
    let service = tag.split('[').next().unwrap();
    let rhost = if service == "sshd" { "192.0.2.7" } else { "" };
    format!(
        "{tag}: pam_{module}({service}:auth): {outcome}; logname= uid=0 euid=0 tty=x \
         ruser={ruser} rhost={rhost}  user={user}"
    )
}

const FAILURE: &str = "authentication failure";
const SUDO_RAN: &str = "sudo:    alice : TTY=pts/0 ; PWD=/ ; USER=root ; COMMAND=/bin/id";

#[test]
fn one_wrong_password_counts_once_across_lines() {
    let lines = [
        &*pam("sshd[7]", "unix", FAILURE, "", "alice"),
        &format!("sshd[7]: {FAILED}"),
        &format!("sshd[7]: {FAILED}"),
        "sshd[7]: PAM 1 more authentication failure; logname= uid=0 euid=0 tty=ssh ruser= rhost=192.0.2.7  user=alice",
    ];
    assert_eq!(meaning(&lines), [WRONG, WRONG]);
}

#[test]
fn a_pam_unix_failure_before_a_pam_sss_success_is_nothing() {
    for (tag, ruser, last, expected) in [
        (
            "sshd[7]",
            "",
            &*format!("sshd[7]: {ACCEPTED}"),
            &[LOGIN][..],
        ),
        ("sudo", "alice", SUDO_RAN, &[]),
        (
            "su[9]",
            "alice",
            "su[9]: pam_unix(su:session): session opened for user alice by alice(uid=1000)",
            &[],
        ),
    ] {
        let failed = pam(tag, "unix", FAILURE, ruser, "alice");
        let passed = pam(tag, "sss", "authentication success", ruser, "alice");
        assert_eq!(meaning(&[&failed, &passed, last]), expected, "{tag}");
    }
}

#[test]
fn a_failure_overturned_by_a_silent_module_is_nothing() {
    let log = line(0, &pam("sudo", "unix", FAILURE, "alice", "alice")) + &line(0, SUDO_RAN);
    assert_eq!(read(&[log.as_bytes()]).records, []);
}

#[test]
fn two_modules_that_refuse_one_password_count_once() {
    let lines = ["unix", "sss"].map(|module| pam("su[9]", module, FAILURE, "alice", "root"));
    assert_eq!(meaning(&[&lines[0], &lines[1]]), ["Su alice x1"]);
}

#[test]
fn rejected_keys_and_the_none_method_are_nothing() {
    let lines = [
        "sshd[7]: Failed none for invalid user x from 192.0.2.7 port 4000 ssh2",
        "sshd[7]: Failed publickey for alice from 192.0.2.7 port 4000 ssh2: RSA SHA256:a",
        "sshd[7]: Accepted publickey for alice from 192.0.2.7 port 4000 ssh2: RSA SHA256:b",
    ];
    assert_eq!(meaning(&lines), ["login alice 192.0.2.7 publickey"]);
}

#[test]
fn a_name_cannot_choose_the_address_or_the_verdict() {
    let name = "x from 198.51.100.1 port 1 ssh2";
    let lines = [
        &*format!("sshd[7]: Failed password for invalid user {name} from 192.0.2.7 port 4000 ssh2"),
        &format!("sshd[7]: Invalid user {ACCEPTED} from 192.0.2.7 port 4000"),
        &format!("sshd[7]: Invalid user message repeated 9 times: [ {FAILED}] from 192.0.2.7"),
        &format!(
            "sshd[8]: Accepted publickey for bob from 192.0.2.7 port 1 ssh2: RSA-CERT ID {name}"
        ),
        "sudo: bob : TTY=pts/0 ; PWD=/ ; USER=root ; COMMAND=/bin/echo alice : user NOT in sudoers ; ",
    ];
    let wrong = format!("wrong unknown {name} 192.0.2.7");
    assert_eq!(meaning(&lines), [&*wrong, "login bob 192.0.2.7 publickey"]);
}

#[test]
fn every_name_of_sshd_is_read() {
    for program in ["sshd", "sshd-session", "sshd-auth", "/usr/sbin/sshd"] {
        assert_eq!(meaning(&[&format!("{program}[7]: {ACCEPTED}")]), [LOGIN]);
    }
}

#[test]
fn auth_lines_in_no_known_form_are_reported() {
    let log = line(0, &format!("secure-shell[7]: {ACCEPTED}"))
        + &sshd(1, 7, "Welcomed alice")
        + &sshd(2, 7, "Failed password for alice from 192.0")
        + &line(3, "kernel: nothing to do with logins");
    let read = read(&[log.as_bytes()]);
    let report = &read.report.sources[0];
    assert_eq!(
        (report.unrecognised, report.auth_lines, report.lines),
        (3, 3, 4)
    );
    assert_eq!(
        report.samples[1],
        (2, sshd(1, 7, "Welcomed alice").trim().to_owned())
    );
    assert_eq!(read.records, []);
}

#[test]
fn repeated_messages_are_unfolded_up_to_a_cap() {
    let folded = format!("sshd[7]: message repeated 2 times: [ {FAILED}]");
    assert_eq!(meaning(&[&folded]), [WRONG; 2]);
    let failed = format!("sshd[7]: {FAILED}");
    assert_eq!(
        meaning(&[&failed, "last message repeated 2 times"]),
        [WRONG; 3]
    );
    assert_eq!(
        meaning(&[&failed, "sshd[7]: last message repeated 2 times"]),
        [WRONG; 3]
    );
    for between in ["kernel: x", "sshd[7]: Connection closed by 192.0.2.7"] {
        let lines = [&failed, between, "last message repeated 2 times"];
        assert_eq!(meaning(&lines), [WRONG]);
    }

    let flood = sshd(
        0,
        7,
        &format!("message repeated 99999999999999 times: [ {FAILED}]"),
    );
    let read = read(&[flood.as_bytes()]);
    assert_eq!(read.records.len(), 1000);
    assert!(read.warns("at most 1000"));
}

#[test]
fn keyboard_interactive_failures_count_once_whether_or_not_sshd_says_failed() {
    let refused = "sshd[7]: error: PAM: Authentication failure for alice from 192.0.2.7";
    let failed = "sshd[7]: Failed keyboard-interactive/pam for alice from 192.0.2.7 port 4000 ssh2";
    let unix = pam("sshd[8]", "unix", FAILURE, "", "alice");
    assert_eq!(meaning(&[&unix, refused, refused, failed]), [WRONG; 2]);
    assert_eq!(meaning(&[failed, failed]), [WRONG; 2]);
}

#[test]
fn the_doors_refusals_are_no_wrong_passwords() {
    let denied = "sshd[7]: error: PAM: Permission denied for alice from 192.0.2.7";
    let failed = "sshd[7]: Failed keyboard-interactive/pam for alice from 192.0.2.7 port 4000 ssh2";
    let held = "sshd[7]: error: PAM: pam_open_session(): Permission denied";
    let (accepted, wrong) = (format!("sshd[7]: {ACCEPTED}"), format!("sshd[7]: {FAILED}"));
    assert_eq!(meaning(&[denied, failed, denied, &accepted, held]), [LOGIN]);
    assert_eq!(
        meaning(&[denied, failed, failed, denied, &wrong]),
        [WRONG; 2]
    );
}

#[test]
fn a_partial_success_makes_a_login_with_two_methods() {
    let partial =
        "sshd[7]: Partial publickey for alice from 192.0.2.7 port 4000 ssh2: RSA SHA256:a";
    let (other, same) = (
        format!("sshd[8]: {ACCEPTED}"),
        format!("sshd[7]: {ACCEPTED}"),
    );
    assert_eq!(
        meaning(&[partial, &other, &same]),
        [LOGIN, "login alice 192.0.2.7 multiple"]
    );
}

#[test]
fn addresses_are_canonical_and_host_names_are_not_resolved() {
    for (host, place) in [
        ("::ffff:192.0.2.7", "192.0.2.7"),
        ("fe80::1%eth0", "fe80::1"),
        ("localhost", "unknown"),
    ] {
        let text = format!("sshd[7]: Accepted password for a from {host} port 1 ssh2");
        assert_eq!(meaning(&[&text]), [format!("login a {place} password")]);
    }
}

#[test]
fn old_pam_unix_lines_count_where_sshd_gives_no_verdict() {
    let fields = "logname= uid=0 euid=0 tty=NODEVssh ruser= rhost=192.0.2.7  user=alice";
    let lines = [
        &*format!("sshd(pam_unix)[7]: authentication failure; {fields}"),
        &format!("sshd(pam_unix)[7]: 2 more authentication failures; {fields}"),
        &format!("sshd[8]: (pam_unix) authentication failure; {fields}"),
        "sshd(pam_unix)[9]: session opened for user alice by (uid=500)",
        "sshd(pam_unix)[9]: session closed for user alice",
    ];
    assert_eq!(
        meaning(&lines),
        [
            WRONG,
            WRONG,
            WRONG,
            WRONG,
            "login alice unknown unknown",
            "logout alice"
        ]
    );
}

#[test]
fn console_logins_and_failures_are_local() {
    let lines = [
        &*pam("login[5]", "unix", FAILURE, "", "alice"),
        "login[5]: FAILED LOGIN (1) on '/dev/tty1' FOR 'alice', Authentication failure",
        "login: FAILED LOGIN 2 FROM tty1 FOR (unknown), User not known to the underlying authentication module",
        "login[5]: pam_unix(login:session): session opened for user alice(uid=1000) by LOGIN(uid=0)",
        "login[5]: pam_unix(login:session): session closed for user alice",
    ];
    let expected = [
        "wrong alice local",
        "wrong unknown (unknown) local",
        "login alice local password",
        "logout alice",
    ];
    assert_eq!(meaning(&lines), expected);
}

#[test]
fn sudos_total_and_pams_line_add_up_to_the_attempts_made() {
    let total = "sudo:    alice : 3 incorrect password attempts ; TTY=pts/0 ; PWD=/ ; USER=root ; COMMAND=/bin/id";
    let first = pam("sudo", "unix", FAILURE, "alice", "alice");
    let more = "sudo: PAM 2 more authentication failures; logname= uid=0 euid=0 tty=x ruser=alice rhost=  user=alice";
    assert_eq!(meaning(&[total]), ["Sudo alice x3"]);
    let hurried = [&*first, total, SUDO_RAN]
        .map(|text| line(0, text))
        .concat();
    assert_eq!(
        read(&[hurried.as_bytes()]).phrases(),
        ["Sudo alice x1", "Sudo alice x2", "Sudo alice right"]
    );
    for lines in [
        &[&*first, total][..],
        &[&first, more, total],
        &[&first, total, more],
    ] {
        assert_eq!(meaning(lines), ["Sudo alice x1", "Sudo alice x2"]);
    }
}

#[test]
fn a_sudo_typo_is_followed_by_word_of_the_right_password() {
    let log = line(0, &pam("sudo", "unix", FAILURE, "alice", "alice"))
        + &line(4, SUDO_RAN)
        + &line(9, SUDO_RAN);
    let read = read(&[log.as_bytes()]);
    let seen: Vec<_> = read
        .records
        .iter()
        .flat_map(|record| record.observations())
        .collect();
    let target = || "alice".to_owned();
    let wrong = Observation::Misuse(Misuse::WrongPassword { target: target() });
    assert_eq!(seen, [wrong, Observation::Verified { target: target() }]);
}

#[test]
fn cancelled_prompts_are_nothing() {
    let lines = [
        "sudo: pam_unix(sudo:auth): conversation failed",
        "sudo: pam_unix(sudo:auth): auth could not identify password for [alice]",
        "sudo: alice : 1 incorrect password attempt ; TTY=pts/0 ; PWD=/ ; USER=root ; COMMAND=/bin/id",
        "sudo: alice : a password is required ; TTY=pts/0 ; PWD=/ ; USER=root ; COMMAND=/bin/id",
        "su[9]: pam_unix(su:auth): auth could not identify password for [root]",
        "su[9]: FAILED SU (to root) alice on pts/0",
        "login[5]: pam_nologin(login:auth): cannot determine user name",
        "login[5]: FAILED LOGIN (2) on '/dev/tty1' FOR 'UNKNOWN', User not known to the underlying authentication module",
    ];
    assert_eq!(meaning(&lines), [""; 0]);
}

#[test]
fn cron_user_managers_and_successful_elevation_are_nothing() {
    let lines = [
        "CRON[3]: pam_unix(cron:session): session opened for user alice(uid=1000) by (uid=0)",
        "(systemd): pam_unix(systemd-user:session): session opened for user alice(uid=1000) by (uid=0)",
        "su[9]: pam_unix(su-l:session): session opened for user alice(uid=1000) by root(uid=0)",
        SUDO_RAN,
    ];
    assert_eq!(meaning(&lines), [""; 0]);
}

#[test]
fn refusals_and_account_changes_are_read() {
    let lines = [
        "useradd[2]: new user: name=bob, UID=1001, GID=1001, home=/home/bob, shell=/bin/sh",
        "passwd[3]: pam_unix(passwd:chauthtok): password changed for bob",
        "sudo:      bob : user NOT in sudoers ; TTY=pts/0 ; PWD=/ ; USER=root ; COMMAND=/bin/id",
        "sudo:      bob : command not allowed ; PWD=/ ; USER=www ; COMMAND=/bin/id",
        "userdel[4]: delete user 'bob'",
    ];
    assert_eq!(
        meaning(&lines),
        [
            "added bob",
            "changed bob",
            "refused bob root",
            "refused bob www",
            "deleted bob"
        ]
    );
}
