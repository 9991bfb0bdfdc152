//! Follows the journal for what PAM cannot see: sudoers refusals, and accounts made or deleted.
//! Also for the events that the module could not write.

use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tarbac_history::{JournalParser, Kind, Record, journalctl};
use tarbac_host::Identity;
use tarbac_host::spool::lost;
use tarbac_model::Time;
use tarbac_model::text::fingerprint;
use tarbac_model::trust::{Event, Fact, Misuse};
use tarbac_store::{Key, Moment, Result, StoredEvent, import};

use super::{blame, passwd, succession};
use crate::daemon::Daemon;
use crate::log::{self, LogOnce};
use crate::monitoring::lost_events;
use crate::writer::{Transaction, Writer};

const PROGRAMS: [&str; 4] = ["sudo", "sudo-rs", "useradd", "userdel"];
const RESTART_AFTER: Duration = Duration::from_secs(10);
/// Entries that tell nothing are passed this many at a time: reading them again is harmless.
const SAVE_EVERY: u32 = 500;
/// sudo may log a denial of its own this soon after our gate's.
const AFTER_A_GATE: Time = 2;
/// shadow's tools log a change just before they make it.
const TIME_TO_WRITE: Duration = Duration::from_secs(3);

#[derive(Clone, Serialize, Deserialize)]
struct Position {
    cursor: Option<String>,
    time: Time,
}

/// Those that the history's parser has no use for.
#[derive(Default, Deserialize)]
struct TrustedFields {
    #[serde(rename = "_UID")]
    uid: Option<String>,
    #[serde(rename = "_AUDIT_SESSION")]
    audit_session: Option<String>,
    /// Text, or bytes where it is not printable.
    #[serde(rename = "_CMDLINE", default)]
    command_line: serde_json::Value,
    #[serde(rename = "_SOURCE_REALTIME_TIMESTAMP")]
    sent: Option<String>,
    #[serde(rename = "__REALTIME_TIMESTAMP")]
    received: Option<String>,
}

#[derive(Clone)]
enum Finding {
    /// `in_doubt` is `None` when the session is no longer on record.
    Refusal {
        who: Identity,
        misuse: Misuse,
        in_doubt: Option<bool>,
    },
    Added(String),
    Deleted(String),
}

pub fn follow(daemon: &Daemon) {
    if !daemon.serves_this_host() || !Path::new("/run/systemd/journal/socket").exists() {
        return log::info("there is no journal to follow: sudoers refusals are not counted");
    }
    log::info("following the journal for sudoers refusals and for deleted accounts");
    let mut position = daemon.writer.call_until_ok(|writer| {
        writer.change(|tx| {
            let time = tx.database.get(Key::LiveSince)?.unwrap_or(tx.now);
            let stored = tx.database.get(Key::JournalPosition)?;
            Ok(stored.unwrap_or(Position { cursor: None, time }))
        })
    });
    let mut faults = LogOnce::default();
    loop {
        let (Ok(cause) | Err(cause)) = read(daemon, &mut position).map_err(|e| e.to_string());
        faults.error("cannot follow the journal", cause);
        // The cursor may be the cause. Entries that are read twice still count once.
        position.cursor = None;
        thread::sleep(RESTART_AFTER);
    }
}

fn command(from: &Position) -> Command {
    let mut command = journalctl();
    command
        .args(["--follow", "--no-tail"])
        .arg("--output-fields=_AUDIT_SESSION,_CMDLINE,_SOURCE_REALTIME_TIMESTAMP")
        .args(PROGRAMS.map(|program| format!("SYSLOG_IDENTIFIER={program}")))
        .args(["+", "SYSLOG_IDENTIFIER=pam_tarbac", "PRIORITY=3", "_UID=0"])
        .arg(match &from.cursor {
            // Not --after-cursor, which skips an entry when the cursor's own is gone.
            Some(cursor) => format!("--cursor={cursor}"),
            None => format!("--since=@{}", from.time),
        })
        .env_remove("NOTIFY_SOCKET")
        .stderr(Stdio::null());
    command
}

/// Returns how journalctl ended.
fn read(daemon: &Daemon, position: &mut Position) -> io::Result<String> {
    let mut child = command(position).spawn()?;
    let output = BufReader::new(child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
    let mut parser = JournalParser::new(import::options(None).uid_of);
    let mut unsaved = 0;
    for line in output.split(b'\n').map_while(io::Result::ok) {
        let Ok(entry) = parser.parse(&line) else {
            continue;
        };
        let trusted: TrustedFields = serde_json::from_slice(&line).unwrap_or_default();
        let Some(wall) = trusted.wall().filter(|_| entry.cursor != position.cursor) else {
            continue;
        };
        let finding =
            (entry.records.iter()).find_map(|record| finding_in(daemon, record, &trusted));
        let (cursor, time) = (entry.cursor, wall.as_secs() as Time);
        let mut at = passwd::moment(&daemon.paths, wall);
        at.id += &format!(
            "-j{:x}",
            fingerprint(cursor.as_deref().unwrap_or("").as_bytes())
        );
        let is_loss =
            entry.message.starts_with(lost::LOG_PREFIX) && trusted.uid.as_deref() == Some("0");
        if is_loss {
            lost_events::count_logged();
        }
        // Or a restart would count the loss again. In a flood, once a second will do.
        let is_due = is_loss && time != position.time;
        *position = Position { cursor, time };
        unsaved += 1;
        if finding.is_some() || is_due || unsaved >= SAVE_EVERY {
            save(daemon, position.clone(), finding, at);
            unsaved = 0;
        }
    }
    let _ = child.kill();
    Ok(format!("journalctl ended with {}", child.wait()?))
}

/// Only a finding waits for the disk: a full one is when there are losses to count.
fn save(daemon: &Daemon, position: Position, finding: Option<Finding>, at: Moment) {
    let must_wait = finding.is_some();
    let job = move |writer: &mut Writer| {
        writer.catch_up()?;
        writer.change(|tx| {
            finding.map_or(Ok(()), |finding| apply(tx, finding, at))?;
            tx.database.set(Key::JournalPosition, &position)
        })
    };
    match must_wait {
        true => daemon.writer.call_until_ok(job),
        false => drop(daemon.writer.call(job)),
    }
}

impl TrustedFields {
    fn wall(&self) -> Option<Duration> {
        let microseconds = self.sent.as_ref().or(self.received.as_ref())?;
        microseconds.parse().ok().map(Duration::from_micros)
    }
}

fn finding_in(daemon: &Daemon, record: &Record, trusted: &TrustedFields) -> Option<Finding> {
    let user = record.user.clone();
    match record.kind {
        Kind::SudoersRefusal { .. } => {
            let who = Identity::by_name(&user).inspect_err(|cause| {
                log::error(&format!("a sudoers refusal is not counted: {cause}"));
            });
            let who = who.ok()??;
            let id = (trusted.audit_session.as_ref()).and_then(|id| id.parse().ok());
            let in_doubt = blame::by_session(&daemon.paths, &who, record.time, id);
            let misuse = Misuse::refusal(record.command);
            Some(Finding::Refusal {
                who,
                misuse,
                in_doubt,
            })
        }
        Kind::UserAdded => touched_this_host(daemon, trusted).then_some(Finding::Added(user)),
        Kind::UserDeleted => touched_this_host(daemon, trusted).then_some(Finding::Deleted(user)),
        _ => None,
    }
}

/// `useradd --prefix` logs the same line for an account in another system's tree.
fn touched_this_host(daemon: &Daemon, trusted: &TrustedFields) -> bool {
    const STEP: Duration = Duration::from_millis(20);
    let mut words = trusted
        .command_line
        .as_str()
        .unwrap_or("")
        .split([' ', '=']);
    if words.any(|word| matches!(word, "--prefix" | "-P" | "--root" | "-R")) {
        return false;
    }
    // journald often has no command line for so short-lived a process.
    let earliest = trusted.wall().map(|logged| logged.saturating_sub(STEP));
    (0..TIME_TO_WRITE.div_duration_f32(STEP) as u32).any(|_| {
        let has_changed = passwd::last_changed(&daemon.root) >= earliest;
        if !has_changed {
            thread::sleep(STEP);
        }
        has_changed
    })
}

fn apply(tx: &mut Transaction, finding: Finding, at: Moment) -> Result<()> {
    let (who, misuse, in_doubt) = match finding {
        Finding::Refusal {
            who,
            misuse,
            in_doubt,
        } => (who, misuse, in_doubt),
        Finding::Added(user) if !tx.database.was_in_use(&user, &at)? => return Ok(()),
        Finding::Added(user) => return succession::withdraw(tx, &user, &at),
        Finding::Deleted(_) if !tx.database.was_here_at(&at)? => return Ok(()),
        Finding::Deleted(user) => return succession::end(tx, &user, &at),
    };
    let (database, user) = (tx.database, who.name.as_str());
    if database.was_refused(user, at.time - AFTER_A_GATE, at.time)? {
        return Ok(());
    }
    let policy = tx.profiles.of(user)?;
    let profile = policy.profile(user);
    let fact = Fact::Misuse {
        misuse,
        suspect: in_doubt
            .map_or_else(|| blame::by_record(database, user, at.time, &profile), Ok)?,
    };
    let late = StoredEvent {
        event: Event {
            time: at.time,
            fact,
        },
        id: at.id,
        imported: false,
    };
    database.insert_late(user, who.uid, &late, &profile)?;
    tx.changed.users.insert(who.name);
    Ok(())
}
