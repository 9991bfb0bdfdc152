//! Seeded mutations of every format.

use serde_json::json;
use tarbac_history::limits;

use crate::support::*;

const FRAGMENTS: [&str; 6] = [" from ", "[", "]", ": ", "Feb 29", "(uid="];
const LINES: [&str; 19] = [
    "sshd[7]: Partial publickey for alice from ::1 port 4000 ssh2: RSA SHA256:a",
    "sshd[7]: Accepted password for alice from 192.0.2.7 port 4000 ssh2",
    "sshd[7]: message repeated 2 times: [ Failed password for invalid user a from ::1 port 1 ssh2]",
    "last message repeated 3 times",
    "sshd[7]: error: PAM: Authentication failure for illegal user a from 192.0.2.7",
    "sshd(pam_unix)[7]: 2 more authentication failures; logname= uid=0 ruser= rhost=::1  user=a",
    "login[5]: FAILED LOGIN (1) on '/dev/tty1' FOR 'alice', Authentication failure",
    "login[5]: pam_unix(login:session): session opened for user alice(uid=1) by LOGIN(uid=0)",
    "sudo: pam_unix(sudo:auth): authentication failure; logname= uid=1 ruser=a rhost=  user=a",
    "sudo: a : 3 incorrect password attempts ; TTY=pts/0 ; USER=root ; COMMAND=/bin/id",
    "su[9]: pam_sss(su:auth): authentication success; logname= uid=1 ruser=a rhost= user=b",
    "su[9]: pam_unix(su:session): session opened for user b(uid=2) by a(uid=1)",
    "sshd[7]: error: PAM: Authentication failure for a\\\\b\\303\\253#303 from pc.example.org",
    "sshd[7]: Connection closed by authenticating user a 192.0.2.7 port 1 [preauth]",
    "imapd[3]: pam_unix(imap:auth): authentication failure; logname= uid=0 ruser= rhost=::1  user=a",
    "imapd[3]: pam_winbind(imap:auth): user 'a' granted access",
    r#"sudo: @cee:{"sudo":{"reject":{"reason":"command not allowed","submituser":"a","runuser":"b"}}}"#,
    "useradd[2]: new user: name=bob, UID=1001",
    "userdel[4]: delete user 'bob'",
];

/// No mutation panics, hangs or gives a record out of bounds, alone or merged with the original.
fn fuzz(sample: &[u8], keep_length: bool) {
    let mut random = tarbac_fuzz::random();
    assert!(!read(&[sample]).records.is_empty());
    for _ in 0..tarbac_fuzz::rounds(300) {
        let mutant = tarbac_fuzz::mutate(sample, (!keep_length).then_some(&FRAGMENTS), &mut random);
        let files = &[&mutant[..], sample][..random.usize(1..=2)];
        match try_read(files, options(random.bool().then_some(2026))) {
            Ok(read) => {
                for record in read.records {
                    assert!(record.user.len() <= limits::NAME_BYTES);
                    assert!(
                        jiff::Timestamp::from_second(record.time).is_ok(),
                        "{record:?}"
                    );
                    assert!(record.observations().count() <= limits::REPEATS as usize);
                }
            }
            Err(error) => assert!(error.source_name.ends_with("f0"), "{error}"),
        }
    }
}

#[test]
fn syslog_text_survives_mutation() {
    let classic: String = (0..).zip(LINES).map(|(at, text)| line(at, text)).collect();
    fuzz(classic.as_bytes(), false);
    fuzz(&gzip(classic.as_bytes()), false);
    let dated = format!(
        "2026-03-02T11:00:00.5+01:00 host sshd[7]: {FAILED}\n\
         Mon 2026-03-02 13:00:00 +03 host auth.info sshd(pam_unix)[7]: {FAILED}\n\
         1772445600.000001 host a.scope[7]: pam_env(su:auth): a\n\
         <38>1 2026-03-02T10:00:00Z host sshd 7 - [a b=\"c\"] {ACCEPTED}\n"
    );
    fuzz(dated.repeat(3).as_bytes(), false);
}

#[test]
fn journal_exports_survive_mutation() {
    let entry = |text: &str| {
        let (tag, message) = text.split_once(": ")?;
        Some(entry(0, message, json!({"_COMM": tag.split('[').next()})))
    };
    fuzz(
        LINES
            .into_iter()
            .filter_map(entry)
            .collect::<String>()
            .as_bytes(),
        false,
    );
}

#[test]
fn wtmp_and_btmp_survive_mutation() {
    for size in [384, 400] {
        let file = [7, 8, 6, 2].map(|kind| utmp(size, kind, 7, ["pts/0", "alice", "192.0.2.7"], 0));
        fuzz(&file.concat(), size == 384);
    }
}

#[test]
fn wtmpdb_survives_mutation() {
    fuzz(&wtmpdb(), true);
}
