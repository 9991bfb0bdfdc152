//! Makes history in every format, and reads it back as short phrases.

use std::io::Write;
use std::path::{Path, PathBuf};

use jiff::tz::TimeZone;
use serde_json::{Value, json};
use tarbac_history::{Error, History, Kind, Options, Record, Report, Source};

/// 2026-03-02T10:00:00Z
pub const T0: i64 = 1_772_445_600;
pub const ACCEPTED: &str = "Accepted password for alice from 192.0.2.7 port 4000 ssh2";
pub const FAILED: &str = "Failed password for alice from 192.0.2.7 port 4000 ssh2";
pub const LOGIN: &str = "login alice 192.0.2.7 password";
pub const WRONG: &str = "wrong alice 192.0.2.7";

pub struct Read {
    pub records: Vec<Record>,
    pub report: Report,
}

impl Read {
    pub fn phrases(&self) -> Vec<String> {
        self.records.iter().map(phrase).collect()
    }

    pub fn times(&self) -> Vec<String> {
        let text = |record: &Record| {
            jiff::Timestamp::from_second(record.time)
                .unwrap()
                .to_string()
        };
        self.records.iter().map(text).collect()
    }

    pub fn count(&self, start: &str) -> usize {
        self.phrases()
            .iter()
            .filter(|phrase| phrase.starts_with(start))
            .count()
    }

    pub fn warns(&self, text: &str) -> bool {
        self.report
            .warnings()
            .iter()
            .any(|warning| warning.contains(text))
    }
}

pub fn phrase(Record { user, kind, .. }: &Record) -> String {
    match kind {
        Kind::Login { from, method, .. } => format!("login {user} {from} {}", method.name()),
        Kind::Logout => format!("logout {user}"),
        Kind::WrongPassword {
            from,
            unknown_account: false,
        } => format!("wrong {user} {from}"),
        Kind::WrongPassword { from, .. } => format!("wrong unknown {user} {from}"),
        Kind::WrongElevationPassword { tool, count, .. } => format!("{tool:?} {user} x{count}"),
        Kind::RightElevationPassword { tool, .. } => format!("{tool:?} {user} right"),
        Kind::SudoersRefusal { target } => format!("refused {user} {}", target.as_ref().unwrap()),
        Kind::PasswordChanged => format!("changed {user}"),
        Kind::UserAdded => format!("added {user}"),
        Kind::UserDeleted => format!("deleted {user}"),
    }
}

pub fn options(year: Option<i16>) -> Options {
    Options {
        year,
        zone: TimeZone::UTC,
        ..Options::default()
    }
}

pub fn read_sources(sources: &[Source], options: Options) -> Result<Read, Error> {
    let mut history = History::open(sources, options)?;
    let mut records = Vec::new();
    while let Some(record) = history.next_record()? {
        records.push(record);
    }
    Ok(Read {
        records,
        report: history.report(),
    })
}

pub fn read_paths(paths: &[PathBuf], options: Options) -> Result<Read, Error> {
    read_sources(
        &paths.iter().map(Source::from_argument).collect::<Vec<_>>(),
        options,
    )
}

pub fn try_read(files: &[&[u8]], options: Options) -> Result<Read, Error> {
    let directory = tempfile::tempdir().unwrap();
    let save =
        |(index, bytes): (usize, &&[u8])| write(directory.path(), &format!("f{index}"), bytes);
    read_paths(
        &files.iter().enumerate().map(save).collect::<Vec<_>>(),
        options,
    )
}

pub fn read(files: &[&[u8]]) -> Read {
    try_read(files, options(Some(2026))).unwrap()
}

pub fn error_of(bytes: &[u8]) -> String {
    try_read(&[bytes], options(Some(2026)))
        .err()
        .expect("an error")
        .to_string()
}

pub fn write(directory: &Path, name: &str, bytes: &[u8]) -> PathBuf {
    let path = directory.join(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(&path, bytes).unwrap();
    path
}

/// A classic syslog line, `after` seconds after `T0`.
pub fn line(after: i64, tagged: &str) -> String {
    let time = jiff::Timestamp::from_second(T0 + after).unwrap();
    format!("{} host {tagged}\n", time.strftime("%b %e %H:%M:%S"))
}

pub fn sshd(after: i64, pid: u32, message: &str) -> String {
    line(after, &format!("sshd[{pid}]: {message}"))
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A journal entry from root's sshd, but for `changes`.
pub fn entry(after: i64, message: &str, changes: Value) -> String {
    let mut entry = json!({
        "__CURSOR": format!("s=1;i={after}"),
        "__REALTIME_TIMESTAMP": ((T0 + after) * 1_000_000).to_string(),
        "_UID": "0", "_PID": "7", "_COMM": "sshd", "_EXE": "/usr/sbin/sshd",
        "SYSLOG_IDENTIFIER": "sshd", "MESSAGE": message,
    });
    entry
        .as_object_mut()
        .unwrap()
        .extend(changes.as_object().unwrap().clone());
    format!("{entry}\n")
}

pub fn utmp(size: usize, kind: u8, pid: u32, [line, user, host]: [&str; 3], after: i64) -> Vec<u8> {
    let mut bytes = vec![0; size];
    let mut put = |at: usize, field: &[u8]| bytes[at..at + field.len()].copy_from_slice(field);
    put(0, &[kind]);
    put(4, &pid.to_le_bytes());
    put(8, line.as_bytes());
    put(44, user.as_bytes());
    put(76, host.as_bytes());
    match size {
        384 => put(340, &((T0 + after) as u32).to_le_bytes()),
        _ => put(344, &(T0 + after).to_le_bytes()),
    }
    bytes
}

/// A boot, an ssh session of a minute, a cron job and a console login that is still open.
pub fn wtmpdb() -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let at = |after: i64| (T0 + after) * 1_000_000;
    let sql = format!(
        "PRAGMA page_size = 512;
         CREATE TABLE wtmp(ID INTEGER PRIMARY KEY, Type INTEGER, User TEXT NOT NULL, Login INTEGER,
                           Logout INTEGER, TTY TEXT, RemoteHost TEXT, Service TEXT) STRICT;
         INSERT INTO wtmp VALUES (1, 1, 'reboot', {}, NULL, '~', '6.12.0', NULL),
             (2, 3, 'alice', {}, {}, 'pts/0', '192.0.2.7', 'sshd'),
             (3, 3, 'root', {}, NULL, 'cron', '', 'cron'),
             (4, 3, 'bob', {}, NULL, 'tty1', NULL, 'login');",
        at(-99),
        at(0),
        at(60),
        at(10),
        at(30)
    );
    rusqlite::Connection::open(file.path())
        .unwrap()
        .execute_batch(&sql)
        .unwrap();
    std::fs::read(file.path()).unwrap()
}

/// Reads tagged messages at these seconds, as text and as root's journal. Both must recognise
/// them all, warn of nothing and tell the same.
pub fn story(lines: &[(i64, &str)]) -> Vec<String> {
    let as_entry = |(after, tagged): &(i64, &str)| {
        let (tag, message) = tagged.split_once(": ").unwrap();
        let (name, pid) = tag.split_once('[').unwrap_or((tag, "1]"));
        let (comm, pid) = (name.split('(').next(), pid.trim_end_matches(']'));
        let fields = json!({"SYSLOG_IDENTIFIER": name, "_COMM": comm, "_PID": pid});
        entry(*after, message, fields)
    };
    let text: String = lines.iter().map(|(at, text)| line(*at, text)).collect();
    let [text, journal] = [text, lines.iter().map(as_entry).collect()].map(|log| {
        let read = read(&[log.as_bytes()]);
        assert_eq!(read.report.sources[0].samples, []);
        assert_eq!(read.report.warnings(), [""; 0]);
        read.phrases()
    });
    assert_eq!(text, journal);
    text
}
