//! wtmp and btmp: glibc's `struct utmp`, in either byte order, with 32-bit or 64-bit times.

use std::io::{self, BufReader, Read};
use std::net::IpAddr;

use super::{Reader, no_history};
use crate::limits::{JUNK_BYTES, LAST_TIME};
use crate::recent::Recent;
use crate::record::{Kind, Place, Record};
use crate::report::SourceReport;

const BOOT_TIME: u16 = 2;
const LOGIN_PROCESS: u16 = 6;
const USER_PROCESS: u16 = 7;
const DEAD_PROCESS: u16 = 8;
const ACCOUNTING: u16 = 9;

const TIME_32_BYTES: usize = 384;
const TIME_64_BYTES: usize = 400;

#[derive(Clone, Copy)]
pub(crate) struct Layout {
    bytes: usize,
    is_big_endian: bool,
}

impl Layout {
    /// The layout under which most of `head` makes sense, if at least half of it does.
    pub fn detect(head: &[u8]) -> Option<Self> {
        let score = |layout: Self| {
            let records = head.chunks_exact(layout.bytes);
            let used = records.filter(|bytes| bytes.iter().any(|byte| *byte != 0));
            let dated =
                |bytes: &&[u8]| Entry::parse(bytes, layout).is_some_and(|entry| entry.time > 0);
            let sound = used.clone().filter(dated).count();
            let whole = head.len().is_multiple_of(layout.bytes);
            (sound > 0 && sound * 2 >= used.count()).then_some((sound, whole))
        };
        let layouts = [true, false].into_iter().flat_map(|is_big_endian| {
            [TIME_32_BYTES, TIME_64_BYTES].map(|bytes| Self {
                bytes,
                is_big_endian,
            })
        });
        let best = layouts.max_by_key(|layout| score(*layout));
        best.filter(|layout| score(*layout).is_some())
    }

    /// The `N` bytes at `at`, the least significant first.
    fn field<const N: usize>(self, record: &[u8], at: usize) -> Option<[u8; N]> {
        let mut field = *record.get(at..)?.first_chunk()?;
        if self.is_big_endian {
            field.reverse();
        }
        Some(field)
    }
}

/// shadow's `login` gives its failures in btmp the very type that a login has in wtmp. So the other
/// records must tell the two files apart, or failing that, the name.
pub(super) fn is_btmp(head: &[u8], layout: Layout, name: &str) -> bool {
    let mut has_failures = name.contains("btmp");
    let records = head.chunks_exact(layout.bytes);
    for entry in records.filter_map(|bytes| Entry::parse(bytes, layout)) {
        if entry.is_failure() || entry.hides_its_name() {
            has_failures = true;
        } else if entry.kind != USER_PROCESS {
            return false;
        }
    }
    has_failures
}

struct Entry {
    kind: u16,
    pid: u32,
    line: String,
    user: String,
    host: String,
    time: i64,
    address: [u8; 16],
}

impl Entry {
    fn parse(bytes: &[u8], layout: Layout) -> Option<Self> {
        let u32_at = |at| layout.field(bytes, at).map(u32::from_le_bytes);
        let i64_at = |at| layout.field(bytes, at).map(i64::from_le_bytes);
        let text = |at: usize, length: usize| {
            let field = bytes
                .get(at..at + length)?
                .split(|byte| *byte == 0)
                .next()?;
            Some(String::from_utf8_lossy(field).into_owned())
        };
        // Unsigned, as in glibc since 2.40, which carries the short form past 2038.
        let (time, microseconds, address_at) = match layout.bytes {
            TIME_32_BYTES => (u32_at(340)?.into(), u32_at(344)?.into(), 348),
            _ => (i64_at(344)?, i64_at(352)?, 360),
        };
        let kind = u16::from_le_bytes(layout.field(bytes, 0)?);
        let sound = (1..=ACCOUNTING).contains(&kind)
            && (0..LAST_TIME).contains(&time)
            && (0..1_000_000).contains(&microseconds);
        sound.then_some(Self {
            kind,
            pid: u32_at(4)?,
            line: text(8, 32)?,
            user: text(44, 32)?,
            host: text(76, 256)?,
            time,
            address: *bytes.get(address_at..)?.first_chunk()?,
        })
    }

    /// In wtmp, this type is a getty that waits under the name LOGIN.
    fn is_failure(&self) -> bool {
        self.kind == LOGIN_PROCESS
            && (self.line == "ssh:notty" || !matches!(&*self.user, "LOGIN" | ""))
    }

    fn hides_its_name(&self) -> bool {
        matches!(&*self.user, "UNKNOWN" | "(unknown)")
    }

    fn place(&self) -> Option<Place> {
        let address = match self.address {
            [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0] => None,
            [a, b, c, d, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0] => Some(IpAddr::from([a, b, c, d])),
            long => Some(IpAddr::from(long).to_canonical()),
        };
        Some(match (place(&self.line, &self.host)?, address) {
            (Place::Unknown, Some(address)) => Place::Address(address),
            (place, _) => place,
        })
    }
}

/// Where a login came from, or `None` for a terminal opened inside a session: tmux, xterm, su.
pub(super) fn place(line: &str, host: &str) -> Option<Place> {
    match Place::from_remote_host(host) {
        Place::Unknown if host.contains(":S.") || host.starts_with("tmux(") => None,
        Place::Unknown if host.is_empty() || host.starts_with(':') || host == line => {
            (!line.starts_with("pts/")).then_some(Place::Local)
        }
        Place::Unknown if host == "login screen" => Some(Place::Local),
        place => Some(place),
    }
}

pub(crate) struct Utmp {
    input: BufReader<Box<dyn Read>>,
    layout: Layout,
    is_btmp: bool,
    bytes: Vec<u8>,
    junk: u64,
    /// A logout names only its terminal.
    logins_by_line: Recent<String, (String, u32)>,
}

impl Utmp {
    pub fn new(input: Box<dyn Read>, layout: Layout, is_btmp: bool) -> Self {
        Self {
            input: BufReader::new(input),
            layout,
            is_btmp,
            bytes: Vec::new(),
            junk: 0,
            logins_by_line: Recent::default(),
        }
    }

    fn record(&mut self, entry: Entry) -> Option<Record> {
        let (user, pid, kind) = match entry.kind {
            kind if entry.is_failure() || (self.is_btmp && kind == USER_PROCESS) => {
                let kind = Kind::WrongPassword {
                    from: entry.place()?,
                    unknown_account: entry.hides_its_name(),
                };
                (entry.user, entry.pid, kind)
            }
            USER_PROCESS if !entry.user.is_empty() => {
                let from = entry.place()?;
                self.logins_by_line
                    .insert(entry.line, (entry.user.clone(), entry.pid));
                (entry.user, entry.pid, Kind::bare_login(from))
            }
            USER_PROCESS | DEAD_PROCESS => {
                let (user, pid) = self.logins_by_line.remove(&entry.line)?;
                (user, pid, Kind::Logout)
            }
            BOOT_TIME => {
                self.logins_by_line = Recent::default();
                return None;
            }
            _ => return None,
        };
        Some(Record {
            time: entry.time,
            user,
            pid: Some(pid),
            kind,
            key: None,
            command: None,
        })
    }
}

impl Reader for Utmp {
    fn step(&mut self, records: &mut Vec<Record>, report: &mut SourceReport) -> io::Result<bool> {
        let size = self.layout.bytes as u64;
        self.bytes.clear();
        if self
            .input
            .by_ref()
            .take(size)
            .read_to_end(&mut self.bytes)?
            == 0
        {
            return Ok(false);
        }
        report.lines += 1;
        self.junk += size;
        let whole = self.bytes.len() as u64 == size;
        if let Some(entry) = Entry::parse(&self.bytes, self.layout).filter(|_| whole) {
            self.junk = 0;
            report.auth_lines += 1;
            records.extend(self.record(entry));
        } else if self.junk > JUNK_BYTES {
            return Err(no_history(&format!(
                "{} MiB without a record",
                JUNK_BYTES >> 20
            )));
        } else if self.bytes.iter().any(|byte| *byte != 0) {
            report.note_unrecognised(b"(a damaged record)");
        }
        Ok(true)
    }
}
