//! wtmp, btmp and wtmpdb.

use crate::support::*;

#[test]
fn both_record_sizes_are_told_apart_even_where_either_divides_the_file() {
    for size in [384, 400] {
        let mut file = [
            utmp(size, 6, 4, ["tty1", "LOGIN", ""], 0),
            utmp(size, 7, 5, ["tty1", "bob", ""], 1),
            utmp(size, 7, 6, ["pts/0", "alice", "192.0.2.7"], 2),
            utmp(size, 7, 7, ["pts/1", "alice", "tmux(6).%0"], 3),
            utmp(size, 8, 2, ["pts/0", "", ""], 4),
        ]
        .concat();
        file.resize(9600, 0);
        let expected = [
            "login bob local unknown",
            "login alice 192.0.2.7 unknown",
            "logout alice",
        ];
        assert_eq!(read(&[&file]).phrases(), expected);
    }
}

#[test]
fn big_endian_records_tell_the_same() {
    for (size, time) in [(384, 340..344), (400, 344..352)] {
        let little = utmp(size, 7, 6, ["pts/0", "alice", "192.0.2.7"], 2);
        let mut big = little.clone();
        for field in [0..2, 4..8, time] {
            big[field].reverse();
        }
        assert_eq!(read(&[&big]).records, read(&[&little]).records);
    }
}

#[test]
fn btmp_gives_wrong_passwords_at_login_and_reports_a_torn_end() {
    let ssh = utmp(384, 6, 7, ["ssh:notty", "alice", "192.0.2.7"], 0);
    let su = utmp(384, 6, 8, ["pts/0", "root", ""], 1);
    let read = read(&[&[&ssh[..], &su, &ssh[..100]].concat()]);
    assert_eq!(read.phrases(), [WRONG]);
    assert_eq!(read.report.unrecognised(), 1);
}

#[test]
fn wtmpdb_is_read_and_times_pass_2038() {
    let expected = [
        "login alice 192.0.2.7 unknown",
        "login bob local unknown",
        "logout alice",
    ];
    assert_eq!(read(&[&wtmpdb()]).phrases(), expected);
    for size in [384, 400] {
        let file = utmp(size, 7, 5, ["tty1", "bob", ""], 2_208_988_800 - T0);
        assert_eq!(read(&[&file]).times(), ["2040-01-01T00:00:00Z"]);
    }
}

#[test]
fn another_sqlite_database_is_no_history() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let database = rusqlite::Connection::open(file.path()).unwrap();
    database
        .execute_batch("CREATE VIEW wtmp AS SELECT 1")
        .unwrap();
    assert!(error_of(&std::fs::read(file.path()).unwrap()).contains("without a wtmp table"));
}

#[test]
fn shadows_failures_in_btmp_are_never_taken_for_logins() {
    let console = utmp(384, 7, 5, ["tty1", "bob", ""], 0);
    let ssh = utmp(384, 6, 7, ["ssh:notty", "alice", "192.0.2.7"], 1);
    assert_eq!(
        read(&[&[&console[..], &ssh].concat()]).phrases(),
        ["wrong bob local", WRONG]
    );

    let directory = tempfile::tempdir().unwrap();
    for (name, meaning) in [
        ("btmp.1", "wrong bob local"),
        ("wtmp", "login bob local unknown"),
    ] {
        let path = write(directory.path(), name, &console);
        assert_eq!(
            read_paths(&[path], options(None)).unwrap().phrases(),
            [meaning]
        );
    }
}
