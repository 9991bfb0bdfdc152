//! Makes this host's reports from the accounts' snapshots, as they change.
//!
//! There is no queue to lose: the last report on each user is kept, and all are handed over again
//! whenever `tarbac-fleet` connects.

use std::collections::BTreeSet;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use tarbac_host::records::{AccountRecord, Snapshot};
use tarbac_host::{Error, Paths, Result, State, log, peers, stored};
use tarbac_model::trust::Account;
use tarbac_model::trust::fleet::{Fleet, ProofReport, Report};

use crate::send::send;
use crate::wire::{self, FromDaemon};

/// Catches what changes with no event, and what a flood held back.
const RESCAN_EVERY: Duration = Duration::from_secs(600);

/// Returns when the connection ends.
pub fn publish_changes(paths: &Paths, fleet: &Fleet, carrier: &UnixStream) -> Result<()> {
    let directory = paths.account_snapshots();
    let unwatched = |cause| Error::at(&directory, cause);
    stored::create_directory(&directory).map_err(|cause| Error::at(&directory, cause))?;
    let watcher = Inotify::init(InitFlags::IN_CLOEXEC | InitFlags::IN_NONBLOCK);
    let watcher = watcher.map_err(unwatched)?;
    let changes = AddWatchFlags::IN_MOVED_TO | AddWatchFlags::IN_DELETE;
    watcher.add_watch(&directory, changes).map_err(unwatched)?;
    let (mut next_rescan, mut is_first) = (Instant::now(), true);
    loop {
        let mut files = BTreeSet::new();
        for event in watcher.read_events().unwrap_or_default() {
            if event.mask.contains(AddWatchFlags::IN_IGNORED) {
                return Err(Error::at(&directory, "it has gone"));
            }
            match event.name.and_then(|name| name.into_string().ok()) {
                Some(name) => files.extend((!name.starts_with('.')).then_some(name)),
                None => next_rescan = Instant::now(),
            }
        }
        if Instant::now() >= next_rescan {
            next_rescan = Instant::now() + RESCAN_EVERY;
            files.extend(stored::list(&directory)?);
            files.extend(stored::list(&peers::published_directory(paths))?);
        }
        let state = State::open(paths)?;
        for file in files {
            match refresh(&state, fleet, &file) {
                Ok(Some((report, is_new))) if is_new || is_first => publish(carrier, &report)?,
                Ok(_) => {}
                Err(cause) => log::error(&format!("no report is made: {cause}")),
            }
        }
        is_first = false;
        let mut watched = [
            PollFd::new(watcher.as_fd(), PollFlags::POLLIN),
            PollFd::new(carrier.as_fd(), PollFlags::empty()),
        ];
        let wait = next_rescan.saturating_duration_since(Instant::now());
        let _ = poll(&mut watched, wait.try_into().unwrap_or(PollTimeout::MAX));
        if watched[1].any() == Some(true) {
            return Ok(());
        }
    }
}

/// The report that peers should hold for one snapshot file, and whether it is new.
fn refresh(state: &State, fleet: &Fleet, file: &str) -> Result<Option<(Report, bool)>> {
    let kept = peers::published_directory(&state.paths).join(file);
    let old = stored::read_file::<Report>(&kept);
    let is_unknown = old.is_err();
    let old = old.ok().flatten();
    let snapshot: Option<Snapshot<AccountRecord>> =
        stored::read_file(&state.paths.account_snapshots().join(file))?;
    let shared = (snapshot.map(|snapshot| snapshot.record))
        .filter(|record| !fleet.private.contains(&record.user));
    let is_root = shared.as_ref().is_some_and(|record| record.uid == 0);
    let (user, account) = match (shared, &old) {
        (Some(record), _) => (record.user, record.account),
        // A blank report takes back the last one.
        (None, Some(old)) => (old.user.clone(), Account::default()),
        (None, None) => return Ok(None),
    };
    let policy = state.policy.slice_for_fold(&state.paths, &user)?;
    let mut report = account.report(&fleet.name, &user, state.now, &policy.profile(&user));
    if is_root {
        report = only_answers(report);
    }
    for shared in &mut report.proof.requests {
        shared.offer_to(&state.approvers_of(&shared.record.request)?);
    }
    fit(&mut report);
    match old {
        Some(old) if !report.is_news(&old, &policy.trust) => return Ok(Some((old, false))),
        None if report.is_blank() && !is_unknown => return Ok(None),
        _ => {}
    }
    if let Err(cause) = stored::write_file(&kept, &report, false) {
        log::error(&cause.to_string());
    }
    Ok(Some((report, true)))
}

/// Root is somebody else on every host, but may answer a request from any.
fn only_answers(report: Report) -> Report {
    Report {
        version: report.version,
        host: report.host,
        user: report.user,
        time: report.time,
        proof: ProofReport {
            answers: report.proof.answers,
            ..ProofReport::default()
        },
        ..Report::default()
    }
}

/// Peers drop a longer one whole, with any suspension in it.
pub fn fit(report: &mut Report) {
    let is_too_long =
        |it: &Report| serde_json::to_vec(it).is_ok_and(|json| json.len() > wire::MAX_REPORT_BYTES);
    while is_too_long(report) && report.proof.shed() {}
}

fn publish(carrier: &UnixStream, report: &Report) -> Result<()> {
    let payload = serde_json::to_string(report).map_err(|cause| Error::new(cause.to_string()))?;
    let subject = wire::subject(&report.host, &report.user);
    send(carrier, &FromDaemon::Publish { subject, payload })
}
