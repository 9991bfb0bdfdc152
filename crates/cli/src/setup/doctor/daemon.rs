//! The daemon, and what it works on: the spool, the database, the history and the clock.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use jiff::Timestamp;
use tarbac_api::Request;
use tarbac_host::sessions::Sessions;
use tarbac_host::spool::{Note, Queue};
use tarbac_host::{Paths, clock, stored};
use tarbac_model::{DAY, MINUTE, Time};
use tarbac_setup::tool;

use super::diagnosis::Diagnosis;
use crate::output::page::instant;
use crate::system::spool;

const PATIENCE: Duration = Duration::from_secs(5);
/// A working daemon or log is behind by seconds.
const OVERDUE: Time = 5 * MINUTE;
const TEXT_LOGS: [&str; 4] = ["auth.log", "auth.log.1", "secure", "secure.1"];

pub(super) fn check(paths: &Paths, found: &mut Diagnosis) {
    let has_systemd = Path::new("/run/systemd/system").is_dir();
    let restart = match has_systemd {
        true => "systemctl restart tarbacd; journalctl -u tarbacd tells what went wrong",
        false => "end any tarbacd that hangs, then: tarbacd --detach",
    };
    let (service, request) = ("sudo".into(), "run".into());
    let ping = Request::Can { service, request };
    if let Err(cause) = tarbac_api::call_daemon(paths, &ping, PATIENCE) {
        let message = format!(
            "{}. Gates work without it, but on_loss and users' tarbac status do not",
            cause.to_string().lines().next().unwrap_or_default()
        );
        found.finding("daemon-dead", message, restart);
    }
    let starts_at_boot = || {
        let answer = tool("systemctl").args(["is-enabled", "tarbacd"]).output();
        answer.is_ok_and(|answer| answer.status.success())
    };
    if has_systemd && !starts_at_boot() {
        let message = "tarbacd will not start at the next boot";
        found.finding("daemon-not-at-boot", message, "systemctl enable tarbacd");
    }
    found.examine("the spool", |found| backlog(paths, restart, found));
    found.examine("the database", |found| set_aside(paths, found));
    found.examine("the history", |found| history(paths, found));
}

pub(super) fn clock(paths: &Paths, found: &mut Diagnosis) {
    let (believed, wall) = (clock::now(paths), Timestamp::now().as_second());
    if (wall - believed).abs() > DAY {
        let message = format!(
            "the clock says {}, but has jumped since boot: tarbac goes by {}",
            instant(wall),
            instant(believed)
        );
        let anchor = paths.clock_anchor();
        let fix = format!("set the clock; or if it is right: rm {}", anchor.display());
        found.finding("clock-jump", message, fix);
    }
}

fn backlog(paths: &Paths, restart: &str, found: &mut Diagnosis) -> anyhow::Result<()> {
    let notes = spool::waiting(paths, &[Queue::Accounts, Queue::Origins])?;
    let (horizon, newer) = (
        Timestamp::now().as_second() - OVERDUE,
        spool::count_newer(&notes),
    );
    let times = notes.iter().filter_map(Note::written);
    let overdue = times.filter(|time| *time < horizon).count();
    if newer > 0 {
        let message = format!(
            "events that only a newer release can read: {newer}. They wait in the spool, and this \
             release refuses their accounts at every gate"
        );
        let fix = format!("install the newer release in full; {restart}");
        found.finding("newer-events", message, fix);
    } else if overdue > 0 {
        let message = format!(
            "events that have waited for the daemon for over {} minutes: {overdue}. They count, \
             but slow logins down",
            OVERDUE / MINUTE
        );
        let fix = format!("see that {} has room; {restart}", paths.state.display());
        found.finding("spool-backlog", message, fix);
    }
    Ok(())
}

fn set_aside(paths: &Paths, found: &mut Diagnosis) -> anyhow::Result<()> {
    let database = paths.database();
    for name in stored::list(&paths.state)? {
        let is_journal = ["-wal", "-shm"].iter().any(|end| name.ends_with(end));
        if name.starts_with("tarbac.db.damaged-") && !is_journal {
            let path = database.with_file_name(name);
            found.finding(
                "database-set-aside",
                format!("a damaged database was set aside as {}", path.display()),
                format!(
                    "check the disk; tarbac restore BACKUP brings the history back; then: rm {}*",
                    path.display()
                ),
            );
        }
    }
    Ok(())
}

/// The module's own record of a login is the proof that the log should have a line.
fn history(paths: &Paths, found: &mut Diagnosis) -> anyhow::Result<()> {
    let (source, newest) = match newest_in_journal() {
        Some(time) => ("the journal", Some(time)),
        None => ("the auth log", newest_in_text_logs()),
    };
    let login = Sessions(paths).all()?.iter().map(|s| s.started).max();
    let fix = "restart systemd-journald or the syslog daemon, and see that it keeps auth and \
               authpriv and that its disk has room";
    match (newest, login) {
        (Some(newest), Some(login)) if newest + OVERDUE < login => {
            let message = format!(
                "{source} has been quiet since {}, yet someone logged in at {}",
                instant(newest),
                instant(login)
            );
            found.finding("history-quiet", message, fix);
        }
        (None, _) => {
            let message = "neither the journal nor an auth log has a line, so tarbac's decisions \
                           are not logged";
            match login {
                Some(_) => found.finding("history-quiet", message, fix),
                None => found.note("no-history", message, "run journald or a syslog daemon"),
            }
        }
        _ => {}
    }
    Ok(())
}

fn newest_in_journal() -> Option<Time> {
    let last = tarbac_history::journalctl()
        .arg("--lines=1")
        .output()
        .ok()?;
    time_of_entry(&last.stdout)
}

pub(super) fn time_of_entry(json: &[u8]) -> Option<Time> {
    let entry: serde_json::Value = serde_json::from_slice(json).ok()?;
    let microseconds: Time = entry["__REALTIME_TIMESTAMP"].as_str()?.parse().ok()?;
    Some(microseconds / 1_000_000)
}

fn newest_in_text_logs() -> Option<Time> {
    let logs = TEXT_LOGS.map(|name| fs::metadata(Path::new("/var/log").join(name)));
    let written = logs.iter().flatten().filter(|log| log.len() > 0);
    written.map(MetadataExt::mtime).max()
}
