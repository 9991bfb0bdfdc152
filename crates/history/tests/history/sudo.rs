//! sudo's lines under the options that reword them.

use crate::support::*;

const FAILURE: &str = "sudo: pam_unix(sudo:auth): authentication failure; logname=kim uid=1000 \
    euid=0 tty=/dev/pts/1 ruser=kim rhost=  user=kim";

fn json(event: &str, reason: &str, command: &str) -> String {
    format!(
        r#"sudo: @cee:{{"sudo":{{"{event}":{{"uuid":"1",{reason}"server_time":{{"seconds":1}},"submituser":"kim","command":"{command}","runuser":"www","runargv":["\"reason\":"]}}}}}}"#
    )
}

fn rejection(reason: &str, command: &str) -> String {
    json("reject", &format!(r#""reason":"{reason}","#), command)
}

#[test]
fn asking_sudo_what_is_allowed_is_no_refusal() {
    for reason in [
        "command not allowed",
        "user NOT in sudoers",
        "user NOT authorized on host",
    ] {
        let text = |rest| format!("sudo: kim : {reason} ; HOST=h ; TTY=pts/1 ; PWD=/{rest}");
        for (line, counts) in [
            (text(" ; USER=www ; COMMAND=validate"), false),
            (text(" ; USER=www ; COMMAND=list"), false),
            (text(" ; USER=www ; COMMAND=list /bin/id -u"), false),
            (rejection(reason, "validate"), false),
            (rejection(reason, "list"), false),
            (rejection(reason, "/opt/list"), true),
            (text(" ; USER=www ; COMMAND=/opt/list"), true),
            (text(" ; USER=www ; COMMAND=/bin/sh ; COMMAND=list"), true),
            (text(" ; COMMAND=list ; USER=www ; COMMAND=/bin/sh"), true),
        ] {
            let expected = Vec::from_iter(counts.then_some("refused kim www"));
            assert_eq!(story(&[(0, &line)]), expected, "{line}");
        }
    }
}

#[test]
fn wrong_passwords_count_in_every_wording_and_also_for_a_question() {
    let total = "3 incorrect password attempts";
    let whole = rejection(total, "/bin/id");
    for line in [
        &format!("sudo: kim : {total} ; TTY=pts/1 ; USER=root ; COMMAND=validate"),
        &format!("sudo: kim : {total} ; HOST=h ; TTY=pts/1 ; USER=root ; COMMAND=/bin/id"),
        &whole,
        &whole[..whole.len() - 20],
    ] {
        let told = story(&[(0, FAILURE), (9, line)]);
        assert_eq!(told, ["Sudo kim x1", "Sudo kim x2"], "{line}");
    }
}

#[test]
fn only_a_commands_start_marks_a_typo() {
    let ran = "sudo: kim : TTY=pts/1 ; PWD=/ ; USER=root ; COMMAND=/bin/id";
    for (line, marks) in [
        (json("accept", "", "/bin/id"), true),
        (
            "sudo: kim :  PWD=/ ; USER=root ; COMMAND=/bin/id".into(),
            true,
        ),
        (json("exit", "", "/bin/id"), false),
        (format!("{ran} ; EXIT=0"), false),
        ("sudo: kim : (command continued) a=b".into(), false),
    ] {
        let told = story(&[(0, FAILURE), (9, &line)]);
        assert_eq!(told.contains(&"Sudo kim right".into()), marks, "{line}");
    }
}

#[test]
fn a_line_of_sudo_su_or_a_module_is_unrecognised_unless_it_is_routine() {
    let routine = [
        "sudo: kim : a password is required ; PWD=/ ; USER=root ; COMMAND=/bin/id",
        "sudo: kim : unable to resolve host h: Name or service not known",
        "su[3]: (to root) kim on pts/1",
        "su[3]: pam_authenticate: Authentication failure",
        "sshd[3]: pam_env(sshd:session): deprecated reading of user environment enabled",
        "sshd[3]: pam_sss(sshd:auth): received for user kim: 7 (Authentication failure)",
        "CRON[3]: pam_unix(cron:account): account kim has expired (account expired)",
    ];
    assert_eq!(story(&routine.map(|text| (0, text))), [""; 0]);
    for unknown in [
        "sudo: kim : wrong 3 times ; TTY=pts/1 ; USER=root ; COMMAND=/bin/id",
        "sudo: kim : Befehl nicht erlaubt ; TTY=pts/1 ; USER=root ; COMMAND=/bin/id",
        r#"sudo: @cee:{"sudo":{"reject":{"reas"#,
        "sudo: welcome",
        "su[3]: welcome",
        "sshd[3]: pam_unix(sshd:auth): welcome",
        "sshd[3]: pam_novel(sshd:session): welcome",
        "sshd(pam_novel)[3]: welcome",
        "imapd[3]: pam_novel(imap:auth): welcome",
    ] {
        let read = read(&[(sshd(0, 7, ACCEPTED) + &line(1, unknown)).as_bytes()]);
        let found = (read.report.unrecognised(), read.records.len());
        assert_eq!(found, (1, 1), "{unknown}");
    }
}
