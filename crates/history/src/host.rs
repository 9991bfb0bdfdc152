//! Where this host keeps its own login history.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;

use crate::read::journal::journalctl;
use crate::source::{Location, Source};

/// Directories, and the names in them that rotation adds to.
const FILES: [(&str, &[&str]); 2] = [
    ("var/log", &["auth.log", "secure", "wtmp", "btmp"]),
    ("var/lib/wtmpdb", &["wtmp"]),
];

/// The journal, and the files for the time before its oldest entry. Any local user can add lines
/// to a text log, so none is used where the journal can speak.
pub fn host_sources() -> Vec<Source> {
    let journal_begins = oldest_journal_entry();
    let journal = journal_begins.map(|_| Source {
        location: Location::Journal,
        before: None,
        optional: true,
    });
    let files = file_sources(Path::new("/"), journal_begins);
    journal.into_iter().chain(files).collect()
}

/// The history files of the system under `root`, for the time `before`.
pub fn file_sources(root: &Path, before: Option<i64>) -> Vec<Source> {
    let mut paths = Vec::new();
    for (directory, names) in FILES {
        for entry in root
            .join(directory)
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
        {
            let found = entry.file_name().to_string_lossy().into_owned();
            if names.iter().any(|name| is_rotation_of(name, &found)) && entry.path().is_file() {
                paths.push(entry.path());
            }
        }
    }
    paths.sort();
    let source = |path| Source {
        location: Location::Path(path),
        before,
        optional: true,
    };
    paths.into_iter().map(source).collect()
}

/// `auth.log.2.gz`, `secure-20260301`, `wtmp.db`, `wtmp_20260301.db`.
fn is_rotation_of(name: &str, found: &str) -> bool {
    found.strip_prefix(name).is_some_and(|suffix| {
        let mut parts = suffix.split(['.', '-', '_']);
        // What cannot be unpacked is named in a warning.
        let is_ending = |part| matches!(part, "gz" | "db" | "xz" | "zst" | "bz2" | "lz4");
        parts.all(|part| is_ending(part) || part.bytes().all(|b| b.is_ascii_digit()))
    })
}

fn oldest_journal_entry() -> Option<i64> {
    let mut child = journalctl().stderr(Stdio::null()).spawn().ok()?;
    let first = child
        .stdout
        .take()
        .and_then(|out| BufReader::new(out).split(b'\n').next());
    let _ = child.kill();
    let _ = child.wait();
    let entry: serde_json::Value = serde_json::from_slice(&first?.ok()?).ok()?;
    let microseconds: i64 = entry["__REALTIME_TIMESTAMP"].as_str()?.parse().ok()?;
    Some(microseconds / 1_000_000)
}
