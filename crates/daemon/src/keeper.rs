//! The one thread that writes the database and the snapshots. It sleeps until there is work.

mod expiries;
mod fold;
mod handle;
mod recovery;
mod shards;
mod snapshots;
mod tampering;

use std::collections::BTreeSet;
use std::os::fd::AsFd;
use std::thread;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use tarbac_host::sessions::Sessions;
use tarbac_host::{Paths, clock};
use tarbac_model::Time;
use tarbac_store::import::Changed;
use tarbac_store::{Database, Error, Profiles, Result, backup};

use crate::log::{self, Trouble};
use fold::Fold;
pub use handle::Handle;
use handle::Inbox;
use recovery::Opened;
use shards::Shards;
pub use shards::has_old_note;
use snapshots::{Snapshots, Subject};

/// Notes gather for this long, so that one commit serves many.
const BATCH_EVERY: Duration = Duration::from_millis(50);
/// A batch keeps the disk busy for tens of milliseconds, and in a flood that is what delays logins.
const BATCH_IN_A_FLOOD_EVERY: Duration = Duration::from_millis(120);
const RETRY_AFTER: Duration = Duration::from_secs(2);
const HOUSEKEEPING_EVERY: Duration = Duration::from_secs(3600);
/// Bounds the wait of a job for an empty spool, which a flood could make endless.
const BATCHES_BEFORE_A_JOB: usize = 256;

pub struct Keeper {
    paths: Paths,
    /// `None` while the disk does not allow it.
    opened: Option<Opened>,
    shards: Shards,
    fold: Fold,
    snapshots: Snapshots,
    inbox: Inbox,
    trouble: Trouble,
    next_housekeeping: Instant,
}

/// What a job has to work with, inside a transaction.
pub struct Desk<'a> {
    pub paths: &'a Paths,
    pub database: &'a Database,
    pub profiles: &'a Profiles,
    pub now: Time,
    pub changed: Changed,
}

impl Keeper {
    /// Fails only for a newer release's files. After any other fault it tries again later.
    pub fn start(paths: &Paths) -> anyhow::Result<(Self, Handle)> {
        let (inbox, handle) = Inbox::new()?;
        let mut keeper = Self {
            paths: paths.clone(),
            opened: None,
            shards: Shards::new(paths),
            fold: Fold::default(),
            snapshots: Snapshots::new(paths),
            trouble: Trouble::default(),
            next_housekeeping: Instant::now(),
            inbox,
        };
        let opened = keeper.open();
        keeper.judge(opened)?;
        Ok((keeper, handle))
    }

    /// Returns at a signal to stop.
    pub fn run(mut self) -> anyhow::Result<()> {
        let mut stopping = false;
        loop {
            let began = Instant::now();
            let outcome = self.work();
            let is_well = self.judge(outcome)?;
            if stopping {
                break;
            }
            let mut had_jobs = false;
            for job in self.inbox.take() {
                job(&mut self);
                had_jobs = true;
            }
            if !had_jobs && !self.shards.is_behind() {
                thread::sleep(self.batch_interval().saturating_sub(began.elapsed()));
            }
            self.wait(is_well);
            stopping = self.inbox.is_told_to_stop();
            if stopping {
                self.shards.wind_down();
            }
        }
        if let Some(opened) = self.opened {
            opened.database.close();
        }
        log::info("stopped");
        Ok(())
    }

    fn batch_interval(&self) -> Duration {
        if self.shards.is_flooded() {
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
            self.keep_house()?;
        }
        Ok(())
    }

    /// Logs a fault, and says whether all is well.
    fn judge(&mut self, outcome: Result<()>) -> anyhow::Result<bool> {
        match &outcome {
            Ok(()) if self.trouble.clear() => log::info("events are being folded again"),
            Ok(()) => {}
            Err(newer @ Error::Newer(_)) => anyhow::bail!("{newer}; nothing was changed"),
            Err(cause) => self.trouble.note("events wait in the spool", cause),
        }
        self.mind_damage(&outcome);
        Ok(outcome.is_ok())
    }

    fn mind_damage<T>(&mut self, outcome: &Result<T>) {
        if let Err(damage @ Error::Damaged(_)) = outcome
            && self.opened.take().is_some()
            && let Err(cause) = recovery::set_aside(&self.paths, damage)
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
        let opened = Opened::open(&self.paths, &mut self.snapshots)?;
        self.fold = Fold::resume(&self.paths, &opened.database)?;
        let opened = self.opened.insert(opened);
        self.shards.sweep();
        self.snapshots.publish(&opened.database, BTreeSet::new())
    }

    fn fold_batch(&mut self) -> Result<()> {
        let database = database(&self.opened)?;
        let repaired = self.snapshots.repair(database);
        (self.fold).batch(&self.paths, database, &mut self.shards, &mut self.snapshots)?;
        repaired
    }

    fn keep_house(&mut self) -> Result<()> {
        crate::import::remove_abandoned(&self.paths);
        if let Err(cause) = Sessions(&self.paths).tidy_index() {
            log::error(&cause.to_string());
        }
        database(&self.opened)?.settle();
        // inotify misses a disk's own damage, and merges a rename with ours of a moment before.
        self.snapshots.reconcile(database(&self.opened)?)?;
        self.change(|desk| {
            let settings = desk.profiles.settings();
            let expired = desk.database.expire_sources(desk.now, &settings)?;
            desk.changed.origins.extend(expired);
            desk.database.prune(desk.now, desk.profiles)
        })
    }

    fn wait(&mut self, is_well: bool) {
        let now = clock::now(&self.paths);
        let next_expiry = self.snapshots.expiries.announce(now);
        let mut timeout = (self.next_housekeeping).saturating_duration_since(Instant::now());
        timeout = timeout.min(next_expiry.unwrap_or(timeout));
        let mut watched = vec![self.inbox.as_fd()];
        if is_well {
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
            crate::heap::give_back();
        }
        let readable = |descriptor| PollFd::new(descriptor, PollFlags::POLLIN);
        let mut watched: Vec<PollFd> = watched.into_iter().map(readable).collect();
        let _ = poll(&mut watched, timeout.try_into().unwrap_or(PollTimeout::MAX));
    }

    pub fn sweep_if_overlooked(&mut self) {
        self.shards.sweep_if_overlooked();
    }

    /// Folds all that is in the spool.
    pub fn catch_up(&mut self) -> Result<()> {
        self.open()?;
        self.shards.sweep();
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
    pub fn change<T>(&mut self, work: impl FnOnce(&mut Desk) -> Result<T>) -> Result<T> {
        self.open()?;
        let database = database(&self.opened)?;
        let mut desk = Desk {
            paths: &self.paths,
            profiles: &Profiles::open(&self.paths),
            now: clock::now(&self.paths),
            changed: Changed::default(),
            database,
        };
        let outcome = database.transaction(|| work(&mut desk)).and_then(|value| {
            let Changed { users, origins } = desk.changed;
            let mut changed: BTreeSet<_> = users.into_iter().map(Subject::Account).collect();
            changed.extend(origins.into_iter().map(Subject::Source));
            self.snapshots.publish(database, changed).map(|()| value)
        });
        self.mind_damage(&outcome);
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

fn database(opened: &Option<Opened>) -> Result<&Database> {
    let database = opened.as_ref().map(|opened| &opened.database);
    database.ok_or_else(|| Error::Unavailable("it is not open".into()))
}
