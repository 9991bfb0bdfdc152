//! Many sources, one stream.

use serde_json::json;
use tarbac_history::{History, Source, file_sources};

use crate::support::*;

const CLOSED: &str = "pam_unix(sshd:session): session closed for user alice";

#[test]
fn one_attempt_counts_once_across_sources_in_any_order() {
    let folded = format!("message repeated 2 times: [ {FAILED}]");
    let text = [(-40, FAILED), (-10, &*folded), (0, ACCEPTED), (60, CLOSED)];
    let text: String = text.map(|(at, message)| sshd(at, 7, message)).concat();
    let journal = [
        (-40, FAILED),
        (-25, FAILED),
        (-10, FAILED),
        (0, ACCEPTED),
        (60, CLOSED),
    ];
    let journal: String = journal
        .map(|(at, message)| entry(at, message, json!({})))
        .concat();
    let btmp = [-40, -25, -10]
        .map(|at| utmp(384, 6, 7, ["ssh:notty", "alice", "192.0.2.7"], at))
        .concat();
    let wtmp = [
        utmp(384, 7, 9, ["pts/0", "alice", "192.0.2.7"], -1),
        utmp(384, 8, 7, ["pts/0", "", ""], 60),
    ]
    .concat();
    let (packed, database) = (gzip(text.as_bytes()), wtmpdb());
    let mut files = [
        text.as_bytes(),
        &packed,
        journal.as_bytes(),
        &btmp,
        &wtmp,
        &database,
    ];
    let mut random = fastrand::Rng::with_seed(11);
    for _ in 0..20 {
        random.shuffle(&mut files);
        assert_eq!(
            read(&files).phrases(),
            [
                WRONG,
                WRONG,
                WRONG,
                LOGIN,
                "login bob local unknown",
                "logout alice"
            ]
        );
    }
}

#[test]
fn parallel_attempts_in_one_second_all_count_and_their_copies_do_not() {
    let log: String = (0..50).map(|index| sshd(0, index / 2, FAILED)).collect();
    let read = read(&[log.as_bytes(), log.as_bytes()]);
    assert_eq!((read.records.len(), read.report.duplicates), (50, 50));
}

#[test]
fn a_steady_zone_offset_is_corrected_and_warned_of() {
    let times = [0, 3600, 7200, 9000];
    let journal: String = (1..)
        .zip(times)
        .map(|(pid, at)| entry(at, ACCEPTED, json!({"_PID": pid.to_string()})))
        .collect();
    for ahead in [3600, 0] {
        let text: String = (1..)
            .zip(times)
            .map(|(pid, at)| sshd(at + ahead, pid, ACCEPTED))
            .collect();
        let read = read(&[text.as_bytes(), journal.as_bytes()]);
        assert_eq!(
            read.records
                .iter()
                .map(|record| record.time - T0)
                .collect::<Vec<_>>(),
            times
        );
        assert_eq!(read.warns("steady 60 minutes ahead"), ahead != 0);
    }
}

#[test]
fn rotation_in_the_middle_of_an_attack_loses_and_repeats_nothing() {
    let mut lines: Vec<String> = (0..6).map(|at| sshd(at, 7, FAILED)).collect();
    lines.push(sshd(5, 7, ACCEPTED));
    for cut in 1..lines.len() {
        let (old, new) = (
            gzip(lines[..cut].concat().as_bytes()),
            lines[cut..].concat(),
        );
        let phrases = read(&[new.as_bytes(), &old]).phrases();
        assert_eq!(
            phrases,
            [WRONG, WRONG, WRONG, WRONG, WRONG, WRONG, LOGIN],
            "{cut}"
        );
    }
}

#[test]
fn a_hosts_files_are_found_and_used_only_before_its_journal() {
    let root = tempfile::tempdir().unwrap();
    assert_eq!(file_sources(root.path(), None), []);
    let log = sshd(-500, 7, FAILED) + &sshd(500, 8, ACCEPTED);
    write(root.path(), "var/log/auth.log.1.gz", &gzip(log.as_bytes()));
    write(
        root.path(),
        "var/log/auth.log.bak",
        sshd(-900, 9, ACCEPTED).as_bytes(),
    );
    write(root.path(), "var/log/secure-20260301", b"damaged");
    write(root.path(), "var/lib/wtmpdb/wtmp.db", &wtmpdb());
    let read = read_sources(
        &file_sources(root.path(), Some(T0 + 20)),
        options(Some(2026)),
    )
    .unwrap();
    assert_eq!(read.phrases(), [WRONG, "login alice 192.0.2.7 unknown"]);
    let formats: Vec<_> = read
        .report
        .sources
        .iter()
        .map(|source| source.format.to_string())
        .collect();
    assert_eq!(formats, ["wtmpdb", "syslog", "empty"]);
    assert!(read.warns("secure-20260301: not a login history"));
}

#[test]
fn a_long_log_gives_records_and_progress_before_its_end() {
    let directory = tempfile::tempdir().unwrap();
    let log: String = (0..40_000).map(|at| sshd(at, 7, FAILED)).collect();
    let source = Source::from_argument(write(directory.path(), "log", log.as_bytes()));
    let mut history = History::open(&[source], options(Some(2026))).unwrap();
    let (sender, progress) = std::sync::mpsc::channel();
    history.on_progress(move |progress| sender.send(progress.lines).unwrap());
    history.next_record().unwrap().unwrap();
    assert!(history.report().lines() < 1000);
    while history.next_record().unwrap().is_some() {}
    assert_eq!(progress.try_iter().collect::<Vec<_>>(), [16_384, 32_768]);
}

#[test]
fn btmps_extra_record_for_an_unknown_name_is_no_attempt() {
    let log = sshd(
        3,
        7,
        "Failed password for invalid user x from 192.0.2.7 port 1 ssh2",
    );
    let btmp = [0, 3]
        .map(|at| utmp(384, 6, 7, ["ssh:notty", "x", "192.0.2.7"], at))
        .concat();
    for files in [[log.as_bytes(), &btmp], [&btmp, log.as_bytes()]] {
        assert_eq!(read(&files).phrases(), ["wrong unknown x 192.0.2.7"]);
    }
}
