//! Names and addresses in sshd's lines.

use crate::support::*;

#[test]
fn a_name_is_the_same_however_it_is_escaped() {
    for (by_sshd, by_sudo, name) in [
        (r"LAB\\nina", r"LAB\nina", r"LAB\nina"),
        (r"LAB\nina", r"LAB\nina", r"LAB\nina"),
        (r"LAB\\303253", r"LAB\303253", r"LAB\303253"),
        (r"LAB\\xbert", r"LAB\xbert", r"LAB\xbert"),
        (r"zo\303\253", "zoë", "zoë"),
        (r"zo\303\253", "zo#303#253", "zoë"),
        (r"zo\303\253", r"zo\xc3\xab", "zoë"),
    ] {
        let end = format!("for {by_sshd} from 192.0.2.7");
        let lines = [
            (
                0,
                &*format!("sshd[7]: error: PAM: Authentication failure {end}"),
            ),
            (1, &format!("sshd[7]: Failed password {end} port 1 ssh2")),
            (2, &format!("sshd[7]: Accepted password {end} port 1 ssh2")),
            (
                3,
                &format!("sudo: {by_sudo} : user NOT in sudoers ; USER=root ; COMMAND=/bin/id"),
            ),
            (
                4,
                &format!("sshd[7]: pam_unix(sshd:session): session closed for user {by_sudo}"),
            ),
        ];
        let expected = [
            format!("wrong {name} 192.0.2.7"),
            format!("wrong {name} 192.0.2.7"),
            format!("login {name} 192.0.2.7 password"),
            format!("refused {name} root"),
            format!("logout {name}"),
        ];
        assert_eq!(story(&lines), expected);
    }
}

const BY_NAME: &str = "sshd[7]: error: PAM: Authentication failure for alice from pc.example.org";

#[test]
fn a_failure_from_a_host_name_takes_the_address_of_its_connection() {
    let other = "sshd[8]: Connection closed by 198.51.100.1 port 1 [preauth]";
    for later in [
        "Connection reset by authenticating user alice 192.0.2.7 port 4000 [preauth]",
        "Connection closed by invalid user x 198.51.100.1 port 1 192.0.2.7 port 4000 [preauth]",
        "Connection closed by 192.0.2.7 [preauth]",
        "Disconnected from authenticating user alice 192.0.2.7 port 4000 [preauth]",
        "Disconnecting authenticating user alice 192.0.2.7 port 4000: Too many authentication failures [preauth]",
        "Received disconnect from 192.0.2.7 port 4000:11: 198.51.100.1 port 1 [preauth]",
        "Postponed keyboard-interactive for alice from 192.0.2.7 port 4000 ssh2 [preauth]",
        "Failed keyboard-interactive/pam for alice from 192.0.2.7 port 4000 ssh2",
        "fatal: Timeout before authentication for 192.0.2.7 port 4000",
    ] {
        let lines = [
            (0, BY_NAME),
            (1, other),
            (120, &format!("sshd[7]: {later}")),
        ];
        assert_eq!(story(&lines), [WRONG], "{later}");
    }
    let accepted = format!("sshd[7]: {ACCEPTED}");
    assert_eq!(story(&[(0, BY_NAME), (0, &accepted)]), [WRONG, LOGIN]);
    let opened = "sshd[7]: Connection from 192.0.2.7 port 4000 on 192.0.2.1 port 22";
    assert_eq!(story(&[(0, opened), (5, BY_NAME)]), [WRONG]);
}

#[test]
fn a_failure_whose_address_never_comes_keeps_its_place_in_time() {
    let login = format!("sshd[8]: {ACCEPTED}");
    let reused = "sshd[7]: Connection closed by 198.51.100.1 port 1";
    let lines = [(0, BY_NAME), (1, &login), (500, &login), (900, reused)];
    assert_eq!(story(&lines), ["wrong alice unknown", LOGIN, LOGIN]);
}

#[test]
fn what_second_factors_and_kerberos_say_is_routine() {
    let lines = [
        "sshd(pam_google_authenticator)[6]: Invalid verification code for alice",
        "sudo(pam_google_authenticator)[6]: Accepted google_authenticator for alice",
        "sshd[6]: Accepted google_authenticator for alice",
        "sshd[6]: Failed Duo login for 'alice' from 192.0.2.7: Login timed out.",
        "sudo: Successful Duo login for 'alice'",
        "sshd[6]: pam_u2f(sshd:auth): device not found",
        "sshd[7]: Authorized to alice, krb5 principal alice@LAB (krb5_kuserok)",
        &format!("sshd[7]: {ACCEPTED}"),
    ];
    assert_eq!(story(&lines.map(|text| (0, text))), [LOGIN]);
}
