//! What the writer owns, and the steps that its loop and other threads' jobs take.

use std::collections::BTreeSet;
use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use tarbac_host::{Paths, clock};
use tarbac_store::import::Changed;
use tarbac_store::{Database, Error, Profiles, Result, backup};

use super::database::{self, OpenDatabase};
use super::fold::Fold;
use super::housekeeping;
use super::shards::Shards;
use super::snapshots::{Snapshots, Subject};
use super::transaction::Transaction;
use super::unreadable::Readable;
use crate::log::{self, LogOnce};
use crate::process::heap;

/// Notes gather for this long, so that one commit serves many.
const BATCH_EVERY: Duration = Duration::from_millis(50);
/// A batch keeps the disk busy for tens of milliseconds, and in a flood that is what delays logins.
const BATCH_IN_A_FLOOD_EVERY: Duration = Duration::from_millis(120);
const RETRY_AFTER: Duration = Duration::from_secs(2);
const HOUSEKEEPING_EVERY: Duration = Duration::from_secs(3600);
/// Bounds the wait of a job for an empty spool, which a flood could make endless.
const BATCHES_BEFORE_A_JOB: usize = 256;

pub struct Writer {
    paths: Paths,
    /// `None` while the disk does not allow it.
    opened: Option<OpenDatabase>,
    shards: Shards,
    fold: Fold,
    snapshots: Snapshots,
    faults: LogOnce,
    has_checked_unreadable: bool,
    next_housekeeping: Instant,
}

impl Writer {
    /// Fails only for a newer release's files. After any other fault it tries again later.
    pub fn start(paths: &Paths) -> anyhow::Result<Self> {
        let mut writer = Self {
            paths: paths.clone(),
            opened: None,
            shards: Shards::new(paths),
            fold: Fold::default(),
            snapshots: Snapshots::new(paths),
            faults: LogOnce::default(),
            has_checked_unreadable: false,
            next_housekeeping: Instant::now(),
        };
        let opened = writer.open();
        writer.log_fault(opened)?;
        Ok(writer)
    }

    /// Folds a batch, and says whether that went well.
    pub(super) fn step(&mut self) -> anyhow::Result<bool> {
        let outcome = self.work();
        self.log_fault(outcome)
    }

    pub(super) fn prepare_to_stop(&mut self) {
        self.shards.prepare_to_stop();
    }

    pub(super) fn close(self) {
        if let Some(opened) = self.opened {
            opened.database.close();
        }
    }

    pub(super) fn batch_interval(&self) -> Duration {
        if self.shards.is_behind() {
            Duration::ZERO
        } else if self.shards.is_flooded() {
            BATCH_IN_A_FLOOD_EVERY
        } else {
            BATCH_EVERY
        }
    }

    fn work(&mut self) -> Result<()> {
        self.open()?;
        self.fold_batch()?;
        if Instant::now() >= self.next_housekeeping {
            self.next_housekeeping = Instant::now() + HOUSEKEEPING_EVERY;
            self.do_housekeeping()?;
        }
        Ok(())
    }

    /// Logs a fault, and says whether all is well.
    fn log_fault(&mut self, outcome: Result<()>) -> anyhow::Result<bool> {
        match &outcome {
            Ok(()) if self.faults.clear() => log::info("events are being folded again"),
            Ok(()) => {}
            Err(newer @ Error::Newer(_)) => anyhow::bail!("{newer}; nothing was changed"),
            Err(cause) => self.faults.error("events wait in the spool", cause),
        }
        self.set_aside_if_damaged(&outcome);
        Ok(outcome.is_ok())
    }

    fn set_aside_if_damaged<T>(&mut self, outcome: &Result<T>) {
        if let Err(damage @ Error::Damaged(_)) = outcome
            && self.opened.take().is_some()
            && let Err(cause) = database::set_aside(&self.paths, damage)
        {
            log::error(&cause.to_string());
        }
    }

    fn open(&mut self) -> Result<()> {
        if (self.opened.as_ref()).is_some_and(|opened| opened.is_in_place(&self.paths)) {
            return Ok(());
        }
        if let Some(displaced) = self.opened.take() {
            displaced.retire(&self.paths);
        }
        let opened = OpenDatabase::open(&self.paths, &mut self.snapshots)?;
        self.fold = Fold::resume(&self.paths, &opened.database)?;
        let opened = self.opened.insert(opened);
        self.shards.rescan();
        self.snapshots.publish(&opened.database, BTreeSet::new())
    }

    fn take_back_unreadable(&mut self) -> Result<()> {
        let readable = Readable::find(&self.paths);
        if !readable.is_empty() {
            self.change(|tx| readable.count(tx))?;
            readable.return_to_spool(&self.paths);
            self.shards.rescan();
        }
        Ok(())
    }

    fn fold_batch(&mut self) -> Result<()> {
        if !self.has_checked_unreadable {
            self.take_back_unreadable()?;
            self.has_checked_unreadable = true;
        }
        let database = database(&self.opened)?;
        let repaired = self.snapshots.repair(database);
        (self.fold).batch(&self.paths, database, &mut self.shards, &mut self.snapshots)?;
        repaired
    }

    fn do_housekeeping(&mut self) -> Result<()> {
        housekeeping::remove_leftovers(&self.paths);
        database(&self.opened)?.flush_wal();
        // inotify misses a disk's own damage, and merges a rename with ours of a moment before.
        self.snapshots.reconcile(database(&self.opened)?)?;
        self.change(housekeeping::prune)
    }

    pub(super) fn wait(&mut self, is_healthy: bool, jobs: BorrowedFd) {
        let now = clock::now(&self.paths);
        let next_expiry = self.snapshots.expiries.announce(now);
        let mut timeout = (self.next_housekeeping).saturating_duration_since(Instant::now());
        timeout = timeout.min(next_expiry.unwrap_or(timeout));
        let mut watched = vec![jobs];
        if is_healthy {
            watched.extend(self.shards.descriptor());
            watched.extend(self.snapshots.descriptor());
            if self.shards.has_work() || self.fold.has_work() || self.snapshots.has_work() {
                timeout = Duration::ZERO;
            } else if !self.shards.is_watched() {
                timeout = timeout.min(Duration::from_secs(1));
            }
        } else {
            timeout = RETRY_AFTER;
        }
        if timeout > RETRY_AFTER {
            heap::trim();
        }
        let readable = |descriptor| PollFd::new(descriptor, PollFlags::POLLIN);
        let mut watched: Vec<PollFd> = watched.into_iter().map(readable).collect();
        let _ = poll(&mut watched, timeout.try_into().unwrap_or(PollTimeout::MAX));
    }

    pub fn rescan_if_overlooked(&mut self) {
        self.shards.rescan_if_overlooked();
    }

    /// Folds all that is in the spool.
    pub fn catch_up(&mut self) -> Result<()> {
        self.open()?;
        self.shards.rescan();
        for _ in 0..BATCHES_BEFORE_A_JOB {
            self.open()?;
            self.fold_batch()?;
            if !self.shards.is_behind() {
                break;
            }
        }
        Ok(())
    }

    /// Runs `work` in one transaction, and then writes the snapshots that it says it has changed.
    pub fn change<T>(&mut self, work: impl FnOnce(&mut Transaction) -> Result<T>) -> Result<T> {
        self.open()?;
        let database = database(&self.opened)?;
        let mut tx = Transaction {
            paths: &self.paths,
            profiles: &Profiles::open(&self.paths),
            now: clock::now(&self.paths),
            changed: Changed::default(),
            database,
        };
        let outcome = database.transaction(|| work(&mut tx)).and_then(|value| {
            let Changed { users, origins } = tx.changed;
            let mut changed: BTreeSet<_> = users.into_iter().map(Subject::Account).collect();
            changed.extend(origins.into_iter().map(Subject::Origin));
            self.snapshots.publish(database, changed).map(|()| value)
        });
        self.set_aside_if_damaged(&outcome);
        outcome
    }

    /// Takes up a staged backup. Accounts that have ended since it was made stay ended.
    pub fn restore(&mut self) -> Result<()> {
        if backup::is_staged(&self.paths) {
            self.opened = None;
        }
        self.open()
    }
}

fn database(opened: &Option<OpenDatabase>) -> Result<&Database> {
    let database = opened.as_ref().map(|opened| &opened.database);
    database.ok_or_else(|| Error::Unavailable("it is not open".into()))
}
