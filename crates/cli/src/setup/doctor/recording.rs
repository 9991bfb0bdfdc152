//! Whether events can be written, and whether the logins that the log tells of really were.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use jiff::Timestamp;
use tarbac_history::{History, JournalParser, Kind, Location, Options, Record, Source, journalctl};
use tarbac_host::spool::lost::{self, Losses};
use tarbac_host::{Identity, Paths, State, clock, stored};
use tarbac_model::trust::Fact;
use tarbac_model::{DAY, Method, Place, Time};
use tarbac_setup::pam::Config;

use super::diagnosis::Diagnosis;
use crate::output::page::instant;

const RECENT: Time = DAY;
/// The log may stamp sshd's line this much later than the module stamps its event.
const LOG_LAG: Time = 2;
/// sshd logs a login before it opens the session.
const TIME_TO_OPEN: Duration = Duration::from_secs(1);
const FIX: &str = "see that /var/lib/tarbac and /run/tarbac have room, and that sshd may write \
                   them (journalctl -t pam_tarbac -p err; with SELinux, ausearch -m avc); then \
                   run tarbac import, and log in by ssh once";

/// What the log says of the last day.
#[derive(Default)]
struct Logged {
    last_login: Option<Record>,
    losses: Losses,
}

pub(super) fn check(paths: &Paths, state: Option<&State>, config: &Config, found: &mut Diagnosis) {
    let [main, reserve] = paths.spools();
    for directory in [main, reserve, paths.sessions()] {
        try_writing(&directory, found);
    }
    found.examine("the record of recent logins", |found| {
        let logged = read_log()?;
        let since = last_upheaval(paths, config);
        let login = logged.last_login.filter(|login| login.time > since);
        let mut last_recorded = None;
        if let Some((state, login)) = state.zip(login) {
            if is_recorded(state, &login)? {
                last_recorded = Some(login.time);
            } else {
                let (user, time) = (&login.user, instant(login.time));
                let message = format!("the last ssh login, of {user} at {time}, is not on record");
                found.finding("login-not-recorded", message, FIX);
            }
        }
        report_losses([logged.losses, lost::total(paths)], last_recorded, found);
        Ok(())
    });
}

/// In the nearest directory that exists, so as to leave nothing behind.
fn try_writing(directory: &Path, found: &mut Diagnosis) {
    let Some(nearest) = directory.ancestors().find(|above| above.exists()) else {
        return;
    };
    let probe = nearest.join(format!(".draft-{}", clock::unique_id()));
    // As long as a login's event, which takes a block where a short note takes none.
    let written = stored::write_note(&probe, &" ".repeat(300));
    let _ = fs::remove_file(&probe);
    if let Err(cause) = written {
        let name = directory.display();
        found.finding(
            "cannot-record",
            format!("nothing can be recorded in {name}: {cause}"),
            format!("see that {name} is writable and has room (df, df -i)"),
        );
    }
}

/// A problem until a later login is on record.
fn report_losses(told: [Losses; 2], last_recorded: Option<Time>, found: &mut Diagnosis) {
    let [logged, tallied] = told;
    let (count, last) = (
        logged.count.max(tallied.count),
        logged.last.max(tallied.last),
    );
    if count == 0 || last < Timestamp::now().as_second() - RECENT {
        return;
    }
    let message = format!(
        "events that could not be recorded: {count}, the last at {}",
        instant(last)
    );
    if last_recorded > Some(last) {
        let fix = "tarbac import reads logins and wrong passwords back from the log";
        found.note("events-lost", message, fix);
    } else {
        found.finding("events-lost", message, FIX);
    }
}

/// An earlier login may be from before the module, the database or its account.
fn last_upheaval(paths: &Paths, config: &Config) -> Time {
    let mut files = config.files_with_module();
    files.push(Path::new("/etc/passwd"));
    let edits = (files.iter()).filter_map(|file| file.metadata().ok()?.modified().ok());
    let database = paths.database().metadata().and_then(|file| file.created());
    let last: Option<SystemTime> = edits.chain(database).max();
    let since_epoch = last.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    since_epoch.unwrap_or_default().as_secs().cast_signed() - 1
}

fn is_recorded(state: &State, login: &Record) -> anyhow::Result<bool> {
    let Some(who) = Identity::by_name(&login.user)? else {
        return Ok(true);
    };
    // Events go by a clock that a wild jump does not move.
    let jump = Timestamp::now().as_second() - clock::now(&state.paths);
    let look = || -> anyhow::Result<bool> {
        let (_, events) = tarbac_api::past(state, &who)?;
        let mut since = (events.iter()).filter(|e| e.time >= login.time - jump - LOG_LAG);
        Ok(since.any(|event| {
            matches!(&event.fact, Fact::Login(it) | Fact::Held(it) if it.place != Place::Local)
        }))
    };
    Ok(look()? || {
        std::thread::sleep(TIME_TO_OPEN);
        look()?
    })
}

fn read_log() -> anyhow::Result<Logged> {
    let (mut logged, since) = (Logged::default(), Timestamp::now().as_second() - RECENT);
    if Path::new("/run/systemd/journal/socket").exists() {
        logged.read_journal(since)?;
        return Ok(logged);
    }
    let logs = ["auth.log", "secure"].map(|name| Path::new("/var/log").join(name));
    let source = |path| Source {
        location: Location::Path(path),
        before: None,
        optional: true,
    };
    let sources = Vec::from_iter(logs.into_iter().filter(|log| log.is_file()).map(source));
    let mut history = History::open(&sources, Options::default())?;
    while let Some(record) = history.next_record()? {
        if record.time >= since {
            logged.add(record);
        }
    }
    Ok(logged)
}

impl Logged {
    /// Root's entries alone: any user can write a line that looks like these.
    fn read_journal(&mut self, since: Time) -> anyhow::Result<()> {
        let mut command = journalctl();
        command.args(["_UID=0", &format!("--since=@{since}")]);
        let mut child = command.stderr(Stdio::null()).spawn()?;
        let mut parser = JournalParser::new(None);
        let lines = child.stdout.take().into_iter();
        for line in lines.flat_map(|out| BufReader::new(out).split(b'\n')) {
            let line = line?;
            let Ok(entry) = parser.parse(&line) else {
                continue;
            };
            if entry.message.starts_with(lost::LOG_PREFIX) {
                self.losses.count += 1;
                self.losses.last = super::daemon::time_of_entry(&line).unwrap_or_default();
            }
            entry
                .records
                .into_iter()
                .for_each(|record| self.add(record));
        }
        child.wait()?;
        Ok(())
    }

    /// At the console, a login that nobody authenticated for looks like any other, and has no event.
    fn add(&mut self, record: Record) {
        if let Kind::Login {
            method, service, ..
        } = record.kind
            && (service == "sshd" && method != Method::Unknown)
        {
            self.last_login = Some(record);
        }
    }
}
