//! The journal's trusted fields.

use serde_json::{Value, json};
use tarbac_history::{JournalParser, UidOf};

use crate::support::*;

fn refusal(user: &str) -> String {
    format!("{user} : user NOT in sudoers ; TTY=pts/0 ; PWD=/ ; USER=root ; COMMAND=/bin/id")
}

fn parsed(uid_of: Option<UidOf>, message: &str, fields: Value) -> Vec<String> {
    let entry = JournalParser::new(uid_of)
        .parse(entry(0, message, fields).as_bytes())
        .unwrap();
    assert_eq!(entry.cursor.as_deref(), Some("s=1;i=0"));
    assert_eq!(entry.untrusted, entry.records.is_empty());
    entry.records.iter().map(phrase).collect()
}

#[test]
fn a_forged_line_earns_nothing() {
    assert_eq!(parsed(None, ACCEPTED, json!({})), [LOGIN]);
    for forger in [
        json!({"_UID": "1000", "_COMM": "logger", "_EXE": "/usr/bin/logger"}),
        json!({"_UID": "1000", "_EXE": "/home/eve/sshd"}),
        json!({"_UID": "1000"}),
        json!({"_UID": null}),
        json!({"_COMM": "logger", "_EXE": "/usr/bin/logger"}),
        json!({"_COMM": null, "_EXE": null}),
    ] {
        assert_eq!(parsed(None, ACCEPTED, forger.clone()), [""; 0], "{forger}");
    }
}

#[test]
fn sudo_under_a_users_uid_counts_only_against_that_user() {
    let uid_of: Option<UidOf> = Some(|name| (name == "eve").then_some(1000));
    let from = |exe: Value| json!({"_UID": "1000", "_COMM": "sudo", "SYSLOG_IDENTIFIER": "sudo", "_EXE": exe});
    for exe in [json!("/usr/bin/sudo"), Value::Null] {
        assert_eq!(
            parsed(uid_of, &refusal("eve"), from(exe.clone())),
            ["refused eve root"]
        );
        assert_eq!(parsed(uid_of, &refusal("alice"), from(exe)), [""; 0]);
    }
    assert_eq!(
        parsed(None, &refusal("eve"), from(json!("/usr/bin/sudo"))),
        ["refused eve root"]
    );
    assert_eq!(
        parsed(None, &refusal("eve"), from(json!("/tmp/sudo"))),
        [""; 0]
    );
    assert_eq!(
        parsed(None, &refusal("eve"), from(Value::Null)),
        ["refused eve root"]
    );
    let deleted = from(json!("/usr/sbin/userdel"));
    assert_eq!(parsed(uid_of, "delete user 'eve'", deleted), [""; 0]);
}

#[test]
fn a_message_given_as_bytes_is_read() {
    assert_eq!(
        parsed(None, "", json!({"MESSAGE": FAILED.as_bytes()})),
        [WRONG]
    );
}

#[test]
fn an_export_reports_its_torn_and_untrusted_entries_and_its_last_cursor() {
    let export =
        entry(0, FAILED, json!({})) + "{\"MESS\n" + &entry(5, ACCEPTED, json!({"_UID": "9"}));
    let read = read(&[export.as_bytes()]);
    let report = &read.report.sources[0];
    assert_eq!(read.phrases(), [WRONG]);
    assert_eq!(
        (report.lines, report.unrecognised, report.untrusted),
        (3, 1, 1)
    );
    assert_eq!(report.cursor.as_deref(), Some("s=1;i=5"));
}

#[test]
fn a_damaged_journal_file_is_an_error() {
    assert!(error_of(b"LPKSHHRH and no more").contains("journalctl"));
}

#[test]
fn the_modules_own_lines_are_not_reported_as_sshds_unknown_ones() {
    for (tag, unrecognised) in [("pam_tarbac", false), ("sshd", true)] {
        let line = entry(
            0,
            "event=login user=alice",
            json!({"SYSLOG_IDENTIFIER": tag}),
        );
        let parsed = JournalParser::new(None).parse(line.as_bytes()).unwrap();
        assert_eq!(parsed.unrecognised, unrecognised, "{tag}");
    }
}
