//! A refusal names the true cause, and a remedy that works.

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::json;

use crate::support::*;

#[test]
fn text_in_a_form_that_is_not_read_is_refused_with_the_way_out_at_any_length() {
    let said = format!("host sshd[7]: {FAILED}\n");
    let good = sshd(0, 7, FAILED);
    let (exported, as_json) = (entry(0, FAILED, json!({})), "journalctl -o json");
    let pretty = "{\n\t\"__REALTIME_TIMESTAMP\" : \"1\",\n}\n";
    for (text, remedy) in [
        (format!("Mär 02 10:00:00 {said}"), "LC_ALL=C"),
        (format!("févr. 02 10:00:00 {said}"), "LC_ALL=C"),
        (format!(" 3月 02 10:00:00 {said}"), "LC_ALL=C"),
        (format!("secure-20260301:{good}"), "grep -h"),
        (format!("auth.log.2.gz:17:{good}"), "grep -h"),
        (format!("a.log:2026-03-02T10:00:00Z {said}"), "grep -h"),
        (format!("a.json:{exported}"), "grep -h"),
        (format!("[   12.345678] {said}"), "from a boot"),
        (
            format!("[12345.678901 <    0.000001 >] {said}"),
            "from a boot",
        ),
        (format!("{FAILED}\n"), "no times"),
        (
            format!("Mon 2026-03-02 10:00:00.000000 UTC [s=1;i=2]\n    MESSAGE={FAILED}\n"),
            as_json,
        ),
        (format!("__CURSOR=s=1\nMESSAGE={FAILED}\n\n"), as_json),
        (pretty.into(), as_json),
        (exported.replace("}\n", "},\n"), "whole journal entry"),
        (
            format!("02/03/2026 10:00 {said}"),
            "no known form, as in `02/03/2026",
        ),
        (
            format!("Mar  2 10:00:00 a b c {said}"),
            "no known form, as in `Mar",
        ),
        (format!("Mar  2 10:00:00 a relay: {said}"), "no known form"),
        (
            "Mar  2 10:00:00 : kim : TTY=pts/1 ; USER=root ;\n    COMMAND=/bin/id\n".into(),
            "sudo's own log",
        ),
        (
            "type=USER_AUTH msg=audit(1772445600.000:1): pid=7\n".into(),
            "audit log",
        ),
        (
            "kim pts/1 192.0.2.7 Mon Mar  2 10:00   still logged in\n".into(),
            "wtmp or btmp file",
        ),
        ("[7] [00007] [ts/1] [kim] [pts/1]\n".into(), "utmpdump -r"),
        ("-- No entries --\n".into(), "as root"),
    ] {
        for times in [1, 5000] {
            let error = error_of(text.repeat(times).as_bytes());
            assert!(error.contains(remedy), "{text}{error}");
        }
    }
}

#[test]
fn a_part_that_is_not_read_is_named_with_its_cause() {
    let log = sshd(0, 7, FAILED).replace("Mar", "Apr") + &sshd(0, 7, FAILED).replace("Mar", "Mai");
    let read = read(&[log.as_bytes()]);
    assert_eq!((read.records.len(), read.report.unrecognised()), (1, 1));
    assert!(read.warns("LC_ALL=C"));
}

/// `None` where the program is not installed.
fn through(command: &str, input: &[u8]) -> Option<Vec<u8>> {
    let mut words = command.split(' ');
    let mut command = Command::new(words.next()?);
    let piped = command
        .args(words)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    let mut child = piped.spawn().ok()?;
    child.stdin.take()?.write_all(input).unwrap();
    Some(child.wait_with_output().unwrap().stdout)
}

#[test]
fn the_command_that_a_refusal_names_gives_a_form_that_is_read() {
    let log = sshd(0, 7, FAILED);
    for (pack, remedy) in [
        ("xz", "xzcat"),
        ("lzma", "lzcat"),
        ("zstd", "zstdcat"),
        ("bzip2", "bzcat"),
        ("lz4", "lz4cat"),
        ("iconv -t UTF-16BE", "iconv -f UTF-16BE -t UTF-8"),
        ("iconv -t UTF-32", "iconv -f UTF-32 -t UTF-8"),
    ] {
        let Some(packed) = through(pack, log.as_bytes()) else {
            writeln!(std::io::stderr(), "SKIPPED: {pack} is not installed").unwrap();
            continue;
        };
        assert!(error_of(&packed).contains(remedy), "{}", error_of(&packed));
        assert_eq!(
            read(&[&through(remedy, &packed).unwrap()]).phrases(),
            [WRONG]
        );
    }
}

#[test]
fn a_database_is_read_from_a_stream_too() {
    let database = wtmpdb();
    assert_eq!(
        read(&[&gzip(&database)]).records,
        read(&[&database]).records
    );
}

#[test]
fn journals_that_are_piped_one_after_another_are_refused() {
    let mut journal = b"LPKSHHRH".to_vec();
    journal.resize(512, 0);
    (journal[89], journal[97]) = (1, 1);
    assert!(error_of(&gzip(&journal.repeat(2))).contains("several journal files"));
}
