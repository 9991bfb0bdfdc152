//! wtmpdb, the SQLite successor of wtmp.

use std::collections::BTreeMap;
use std::io;

use rusqlite::{Connection, OpenFlags, Row};

use super::unpacked::OnDisk;
use super::utmp::place;
use super::{Reader, invalid, no_history};
use crate::limits::{HELD_RECORDS, LAST_TIME};
use crate::message::name;
use crate::record::{Kind, Place, Record};
use crate::report::SourceReport;

const USER_PROCESS: i64 = 3;
const PAGE: &str = "SELECT ID, Type, User, Login, Logout, TTY, RemoteHost, Service
                    FROM wtmp WHERE ID > ?1 ORDER BY ID LIMIT 256";
/// A view of that name could compute for ever.
const IS_TABLE: &str = "SELECT 1 FROM sqlite_schema WHERE type = 'table' AND name = 'wtmp'";

pub(super) struct Wtmpdb {
    database: Connection,
    last_id: i64,
    /// A row holds both ends of a session, so its logout waits here for its turn.
    logouts: BTreeMap<(i64, i64), Record>,
    _file: OnDisk,
}

impl Wtmpdb {
    pub fn open(file: OnDisk) -> io::Result<Self> {
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY;
        let database = Connection::open_with_flags(file.path(), flags).map_err(unreadable)?;
        let found = database
            .prepare(IS_TABLE)
            .and_then(|mut query| query.exists([]));
        if !found.map_err(unreadable)? {
            return Err(no_history("an SQLite database without a wtmp table"));
        }
        Ok(Self {
            database,
            last_id: i64::MIN,
            logouts: BTreeMap::new(),
            _file: file,
        })
    }

    fn page(&self) -> rusqlite::Result<Vec<(i64, Option<Session>)>> {
        let mut query = self.database.prepare(PAGE)?;
        let rows = query.query_map([self.last_id], |row| Ok((row.get(0)?, Session::parse(row))))?;
        rows.collect()
    }

    fn release_logouts(&mut self, until: i64, records: &mut Vec<Record>) {
        while let Some(((time, _), _)) = self.logouts.first_key_value()
            && (*time <= until || self.logouts.len() > HELD_RECORDS)
        {
            records.extend(self.logouts.pop_first().map(|(_, logout)| logout));
        }
    }
}

fn unreadable(error: rusqlite::Error) -> io::Error {
    invalid(format!("cannot read it as wtmpdb: {error}"))
}

struct Session {
    user: String,
    login: i64,
    logout: Option<i64>,
    /// `None` for a row that is no login.
    from: Option<Place>,
}

impl Session {
    fn parse(row: &Row) -> Option<Self> {
        let text = |column: usize| {
            let bytes = row
                .get_ref(column)
                .ok()
                .and_then(|value| value.as_bytes().ok());
            name(&String::from_utf8_lossy(bytes.unwrap_or_default()))
        };
        let time = |column: usize| {
            let seconds = row.get::<_, i64>(column).ok()? / 1_000_000;
            (0..LAST_TIME).contains(&seconds).then_some(seconds)
        };
        let is_login = row.get::<_, i64>(1).ok()? == USER_PROCESS
            && matches!(
                &*text(7),
                "" | "sshd" | "login" | "remote" | "gdm-password" | "lightdm" | "sddm"
            );
        let from = match (text(5), text(6)) {
            (line, host) if host.is_empty() && line.starts_with("ssh") => Some(Place::Unknown),
            // A container's console is a pseudo-terminal, which wtmp cannot tell from an xterm.
            (_, host) if host.is_empty() && text(7) == "login" => Some(Place::Local),
            (line, host) => place(&line, &host),
        };
        Some(Self {
            user: text(2),
            login: time(3)?,
            logout: time(4),
            from: from.filter(|_| is_login),
        })
    }
}

impl Reader for Wtmpdb {
    fn step(&mut self, records: &mut Vec<Record>, report: &mut SourceReport) -> io::Result<bool> {
        let page = self.page().map_err(unreadable)?;
        if page.is_empty() {
            self.release_logouts(i64::MAX, records);
            return Ok(false);
        }
        for (id, session) in page {
            if id <= std::mem::replace(&mut self.last_id, id) {
                return Err(invalid(
                    "cannot read it as wtmpdb: its rows are out of order",
                ));
            }
            report.lines += 1;
            let Some(session) = session else {
                report.note_unrecognised(b"(a row without a type or a time)");
                continue;
            };
            report.auth_lines += 1;
            let Some(from) = session.from else { continue };
            // There is no pid; the row's number pairs login and logout just as well.
            let record = |time, kind| Record {
                time,
                user: session.user.clone(),
                pid: Some(id as u32),
                kind,
                key: None,
                command: None,
            };
            self.release_logouts(session.login, records);

            records.push(record(session.login, Kind::bare_login(from)));
            if let Some(time) = session.logout.filter(|time| *time >= session.login) {
                self.logouts.insert((time, id), record(time, Kind::Logout));
            }
        }
        Ok(true)
    }
}
