//! Public logs in `../shared/history`. The counts are grep's and utmpdump's.

use std::path::{Path, PathBuf};

use crate::support::*;

fn real(names: &[&str], year: Option<i16>) -> Option<Read> {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/history");
    if !directory.is_dir() {
        // Past the test runner, which would keep it to itself.
        let _ = std::io::Write::write_all(
            &mut std::io::stderr(),
            b"SKIPPED: ../shared/history is absent\n",
        );
        return None;
    }
    let paths: Vec<PathBuf> = names.iter().map(|name| directory.join(name)).collect();
    Some(read_paths(&paths, options(year)).unwrap())
}

#[test]
fn every_real_file_gives_the_counts_of_grep_and_utmpdump() {
    for (name, lines, logins, failures) in [
        ("ubuntu-cloud.auth.log", 7121, 226, 1038),
        ("ubuntu-12.04.auth.log", 1000, 13, 0),
        ("openstack.auth.log", 1088, 14, 0),
        ("centos-7.secure", 59, 5 + 3, 0),
        ("rocky-9.secure", 546, 2, 0),
        ("rhel-9.journal.jsonl", 72, 1 + 1, 0),
        ("centos-7.wtmp", 67, 16, 0),
        ("centos-7.btmp", 3, 0, 3),
        ("debian-11-aarch64.wtmp", 5, 3, 0),
    ] {
        for names in [&[name][..], &[name, name]] {
            let Some(read) = real(names, None) else {
                return;
            };
            let report = &read.report.sources[0];
            assert_eq!(report.samples, [], "{name}");
            assert!(!read.warns("--host") && !read.warns("newest"), "{name}");
            let found = (report.lines, read.count("login"), read.count("wrong"));
            assert_eq!(found, (lines, logins, failures), "{names:?}");
            assert!(
                read.records.is_sorted_by_key(|record| record.time),
                "{name}"
            );
        }
    }
}

#[test]
fn a_real_sudo_session_gives_three_wrong_passwords_and_a_refusal() {
    let Some(read) = real(&["ubuntu-12.04.auth.log"], None) else {
        return;
    };
    let mut phrases = read.phrases();
    phrases.retain(|phrase| phrase.starts_with("Sudo") || phrase.starts_with("refused"));
    assert_eq!(phrases, ["Sudo tsg x1", "Sudo tsg x2", "refused tsg root"]);
}

#[test]
fn a_real_log_in_local_time_is_aligned_with_its_wtmp() {
    let Some(read) = real(&["centos-7.secure", "centos-7.wtmp"], Some(2023)) else {
        return;
    };
    assert!(read.warns("steady 300 minutes behind"), "{:?}", read.report);
    assert_eq!(read.report.duplicates, 6);
}
