//! Logs of several hosts, and logs that are newest first.

use serde_json::json;
use tarbac_history::{History, Source};

use crate::support::*;

fn text(hosts: &[&str]) -> String {
    let of = |(at, host): (i64, &&str)| sshd(at, 7, FAILED).replace("host", host);
    (0..).zip(hosts).map(of).collect()
}

fn journal(hosts: &[&str]) -> String {
    let of = |(at, host)| entry(at, FAILED, json!({"_HOSTNAME": host}));
    (0..).zip(hosts).map(of).collect()
}

/// The seconds of the records that are read for `host`.
fn chosen(logs: &[String], host: &str) -> Result<Vec<i64>, tarbac_history::Error> {
    let directory = tempfile::tempdir().unwrap();
    let save = |(at, log): (u8, &String)| write(directory.path(), &at.to_string(), log.as_bytes());
    let sources = Vec::from_iter((0..).zip(logs).map(save).map(Source::from_argument));
    let mut history = History::of_host(&sources, options(Some(2026)), Some(host))?;
    let mut times = Vec::new();
    while let Some(record) = history.next_record()? {
        times.push(record.time - T0);
    }
    assert_eq!(history.report().warnings(), [""; 0]);
    Ok(times)
}

#[test]
fn several_hosts_are_named_and_one_can_be_chosen() {
    for log in [text, journal] {
        let central = [log(&["mail", "www.example.org", "mail", "WWW"])];
        let apart = [log(&["mail"]), log(&["www.example.org"; 2])];
        for (logs, times) in [(&central[..], [1, 3]), (&apart, [0, 1])] {
            let read = read(&Vec::from_iter(logs.iter().map(String::as_bytes)));
            assert!(read.warns("(mail, www.example.org): choose one with --host"));
            assert_eq!(chosen(logs, "www").unwrap(), times);
            let error = chosen(logs, "ww").unwrap_err().to_string();
            assert!(error.contains("only from mail, www.example.org"), "{error}");
        }
    }
}

#[test]
fn one_host_under_several_names_is_no_cause_for_a_warning() {
    for (hosts, warns) in [
        (["www", "www.example.org", "WWW"], false),
        (["localhost", "www", "www"], false),
        (["www", "localhost", "www"], true),
        (["www.a.example", "www.b.example", "www.b.example"], true),
        (["192.0.2.1", "192.0.2.2", "192.0.2.2"], true),
    ] {
        let read = read(&[text(&hosts).as_bytes()]);
        assert_eq!(read.warns("--host"), warns, "{hosts:?}");
    }
}

#[test]
fn a_log_that_is_newest_first_is_named_as_such() {
    let as_entry = |at| entry(at, FAILED, json!({}));
    for form in [|at| sshd(at, 7, FAILED), as_entry] {
        for (times, is_reversed) in [
            (&[9, 2][..], true),
            (&[9000, 4000, 4001, 20, 10], true),
            (&[1, 3, 2, 4], false),
        ] {
            let log: String = times.iter().copied().map(form).collect();
            let read = read(&[log.as_bytes()]);
            assert_eq!(read.warns("newest first"), is_reversed, "{log}");
            assert!(!read.warns("clock"), "{log}");
        }
    }
}
