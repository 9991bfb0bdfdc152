//! Years and zones that the lines leave out.

use std::path::PathBuf;
use std::time::{Duration, UNIX_EPOCH};

use jiff::tz::TimeZone;
use tarbac_history::Options;

use crate::support::*;

fn log(stamps: &[&str]) -> String {
    stamps
        .iter()
        .map(|stamp| format!("{stamp} host sshd[7]: {FAILED}\n"))
        .collect()
}

/// Reads files given as name, time of last change and dates, and returns the records' dates.
fn dates(files: &[(&str, &str, &[&str])], year: Option<i16>) -> Vec<String> {
    let directory = tempfile::tempdir().unwrap();
    let save = |(name, modified, days): &(&str, &str, &[&str])| {
        let text: String = days
            .iter()
            .map(|day| log(&[&format!("{day} 12:00:00")]))
            .collect();
        let path = write(directory.path(), name, &gzip(text.as_bytes()));
        let modified: jiff::Timestamp = format!("{modified}T12:00:00Z").parse().unwrap();
        std::fs::File::open(&path)
            .unwrap()
            .set_modified(UNIX_EPOCH + Duration::from_secs(modified.as_second() as u64))
            .unwrap();
        path
    };
    let paths: Vec<PathBuf> = files.iter().map(save).collect();
    let times = read_paths(&paths, options(year)).unwrap().times();
    times.iter().map(|time| time[..10].to_owned()).collect()
}

#[test]
fn the_year_turns_at_new_year_even_after_long_silences() {
    let file = ("log", "2024-02-16", &["Apr 23", "Dec 15", "Feb 16"][..]);
    assert_eq!(
        dates(&[file], None),
        ["2023-04-23", "2023-12-15", "2024-02-16"]
    );
    assert_eq!(
        dates(&[file], Some(2010)),
        ["2010-04-23", "2010-12-15", "2011-02-16"]
    );
}

#[test]
fn a_late_line_from_the_old_year_stays_in_it() {
    let log = log(&[
        "Dec 31 23:59:58",
        "Jan  1 00:00:01",
        "Dec 31 23:59:59",
        "Jan  1 00:00:02",
    ]);
    let expected = [
        "2026-12-31T23:59:58Z",
        "2026-12-31T23:59:59Z",
        "2027-01-01T00:00:01Z",
        "2027-01-01T00:00:02Z",
    ];
    assert_eq!(read(&[log.as_bytes()]).times(), expected);
}

#[test]
fn a_briefly_wrong_clock_adds_no_year() {
    let read = read(&[log(&["Jun  1 12:00:00", "Jan  1 00:00:09", "Jun  1 12:05:00"]).as_bytes()]);
    assert_eq!(read.times()[2], "2026-06-01T12:05:00Z");
    assert!(read.warns("clock steps back"));
}

#[test]
fn lines_ahead_of_the_clock_keep_their_year_and_are_warned_of() {
    assert_eq!(
        dates(&[("log", "2024-03-02", &["Mar  3"])], None),
        ["2024-03-03"]
    );
    assert_eq!(
        dates(&[("log", "2023-12-31", &["Jan  1"])], None),
        ["2024-01-01"]
    );
    assert!(read(&[log(&["2999-01-01T00:00:00Z"]).as_bytes()]).warns("in the future"));
}

#[test]
fn copied_rotations_in_any_order_begin_in_the_given_year() {
    for names in [["auth.log.2.gz", "auth.log.1", "auth.log"], ["c", "a", "b"]] {
        let days: [&[&str]; 3] = [&["Dec 20"], &["Dec 30", "Jan  2"], &["Jan  9"]];
        let mut files = [0, 1, 2].map(|at| (names[at], "2024-08-01", days[at]));
        for _ in 0..3 {
            files.rotate_left(1);
            assert_eq!(
                dates(&files, Some(2020)),
                ["2020-12-20", "2020-12-30", "2021-01-02", "2021-01-09"]
            );
            assert_eq!(
                dates(&files, None),
                ["2023-12-20", "2023-12-30", "2024-01-02", "2024-01-09"]
            );
        }
    }
}

#[test]
fn files_years_apart_are_dated_by_their_own_times() {
    let files = [
        ("a", "2024-03-01", &["Mar  1"][..]),
        ("b", "2021-03-05", &["Mar  5"]),
    ];
    assert_eq!(dates(&files, None), ["2021-03-05", "2024-03-01"]);
}

#[test]
fn local_times_follow_the_zone_through_the_repeated_hour() {
    let zone = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
    let log = log(&[
        "Oct 25 02:50:00",
        "Oct 25 02:10:00",
        "Oct 25 02:55:00",
        "Oct 25 03:00:00",
    ]);
    let read = try_read(
        &[log.as_bytes()],
        Options {
            zone,
            ..options(Some(2026))
        },
    )
    .unwrap();
    let clock: Vec<_> = read
        .times()
        .iter()
        .map(|time| time[11..16].to_owned())
        .collect();
    assert_eq!(clock, ["00:50", "01:10", "01:55", "02:00"]);
}

#[test]
fn a_leap_day_in_the_wrong_year_is_kept_and_warned_of() {
    let read = read(&[log(&["Feb 29 12:00:00"]).as_bytes()]);
    assert_eq!(read.times(), ["2026-03-01T12:00:00Z"]);
    assert!(read.warns("29 February"));
}
