//! Which shards of the spool may hold notes.

use std::collections::{HashMap, HashSet, VecDeque};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};

use nix::sys::inotify::{AddWatchFlags as Flags, InitFlags, Inotify, WatchDescriptor};
use tarbac_host::spool::{self, Note, Queue};
use tarbac_host::{Error, Paths, Result, stored};

use super::shard::Shard;
use crate::log;

const BATCH: usize = 2048;
/// A shard of origins with this many notes is folded at once, long before its oldest would be dropped.
const URGENT: usize = 128;
/// This many origins' notes between two batches are a flood.
const FLOOD: usize = 16;

pub struct Shards {
    all: Vec<Shard>,
    reserve: PathBuf,
    inotify: Option<Inotify>,
    is_watched: bool,
    watches: HashMap<WatchDescriptor, usize>,
    /// In turn, so that a flooded shard does not hold up the others.
    waiting: VecDeque<usize>,
    /// For each shard, how many notes have come since its last turn, as far as is known.
    arrivals: Vec<usize>,
    /// Those with notes that are held for a newer release.
    holding: HashSet<usize>,
    is_behind: bool,
    is_flooded: bool,
}

impl Shards {
    pub fn new(paths: &Paths) -> Self {
        let (all, [_, reserve]) = (Shard::all(paths), paths.spools());
        Self {
            arrivals: vec![0; all.len()],
            all,
            reserve,
            is_watched: false,
            inotify: Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC).ok(),
            watches: HashMap::new(),
            waiting: VecDeque::new(),
            holding: HashSet::new(),
            is_behind: false,
            is_flooded: false,
        }
    }

    pub fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        self.inotify.as_ref().map(Inotify::as_fd)
    }

    pub fn is_watched(&self) -> bool {
        self.is_watched
    }

    pub fn has_work(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// The last batch could not hold all that was there.
    pub fn is_behind(&self) -> bool {
        self.is_behind
    }

    /// Wrong passwords were pouring in before the last batch.
    pub fn is_flooded(&self) -> bool {
        self.is_flooded
    }

    /// Watches every shard afresh, and takes each to be full. In a flood, accounts then wait.
    pub fn rescan(&mut self) {
        self.watches.clear();
        let _ = stored::create_directory(&self.reserve);
        self.is_watched = self.watch(&self.reserve).is_some();
        for number in 0..self.all.len() {
            self.renew(number);
            self.enqueue(number, URGENT);
        }
    }

    /// Rescans if a note has gone unnoticed. One whose shard is waiting for its turn has not.
    pub fn rescan_if_overlooked(&mut self) {
        let mut idle = (0..self.all.len()).filter(|number| !self.waiting.contains(number));
        if idle.any(|number| self.all[number].has_old_note()) {
            self.rescan();
        }
    }

    /// The reserve's shards are left to whoever needs one: a login finds out sooner that a
    /// directory is missing than that it is empty.
    fn renew(&mut self, number: usize) {
        let [main, reserve] = &self.all[number].directories;
        let _ = stored::create_directory(main);
        spool::allow_brief_notes(main);
        let is_in_use = reserve.exists();
        for directory in [main].into_iter().chain(is_in_use.then_some(reserve)) {
            let watch = self.watch(directory);
            self.is_watched &= watch.is_some();
            self.watches.extend(watch.map(|watch| (watch, number)));
        }
    }

    fn watch(&self, directory: &Path) -> Option<WatchDescriptor> {
        let flags = Flags::IN_CREATE | Flags::IN_MOVED_TO | Flags::IN_MOVE_SELF;
        self.inotify.as_ref()?.add_watch(directory, flags).ok()
    }

    fn enqueue(&mut self, number: usize, notes: usize) {
        self.arrivals[number] = self.arrivals[number].saturating_add(notes);
        if !self.waiting.contains(&number) {
            self.waiting.push_back(number);
        }
    }

    fn read_inotify(&mut self) {
        let (mut needs_rescan, mut of_origins) = (!self.is_watched(), 0);
        while let Some(Ok(events)) = self.inotify.as_ref().map(Inotify::read_events) {
            for event in events {
                match self.watches.get(&event.wd) {
                    Some(&number) if event.name.is_some() => {
                        of_origins += usize::from(self.all[number].queue == Queue::Origins);
                        self.enqueue(number, 1);
                    }
                    // A flood swells shards again and again, and each time the fold removes them.
                    Some(&number) if event.mask.contains(Flags::IN_IGNORED) => {
                        self.watches.remove(&event.wd);
                        self.renew(number);
                        self.enqueue(number, 1);
                    }
                    // The queue has overflowed, or a directory has come or moved.
                    _ => needs_rescan = true,
                }
            }
        }
        self.is_flooded = of_origins >= FLOOD;
        if needs_rescan {
            self.rescan();
        }
    }

    /// A flood from many origins would have a snapshot written for nearly every note. Notes count
    /// while they wait, so those shards take turns, one to a batch.
    fn can_wait(&self, number: usize) -> bool {
        self.all[number].queue == Queue::Origins && self.arrivals[number] < URGENT
    }

    /// The oldest notes of the shards whose turn it is, and the first shard that could not be read.
    pub fn next_batch(&mut self) -> (Vec<(Queue, Note)>, Result<()>) {
        self.read_inotify();
        let (mut batch, mut outcome, mut unfinished) = (Vec::new(), Ok(()), None);
        let first_that_can_wait = self.waiting.iter().copied().find(|n| self.can_wait(*n));
        for number in std::mem::take(&mut self.waiting) {
            let room = BATCH - batch.len();
            if room == 0 || (self.can_wait(number) && first_that_can_wait != Some(number)) {
                self.waiting.push_back(number);
                continue;
            }
            self.arrivals[number] = 0;
            let (queue, listing) = (self.all[number].queue, self.all[number].oldest(room));
            outcome = outcome.and(listing.fault.map_or(Ok(()), Err));
            if listing.is_cut_short {
                unfinished = Some(number);
            }
            self.log_held(number, listing.held);
            batch.extend(listing.notes.into_iter().map(|note| (queue, note)));
        }
        if let Some(number) = unfinished {
            self.enqueue(number, URGENT);
        }
        self.is_behind = self.waiting.iter().any(|number| !self.can_wait(*number));
        (batch, outcome)
    }

    /// One line for as long as any are held: strangers choose how many origins have notes.
    fn log_held(&mut self, number: usize, cause: Option<Error>) {
        let Some(cause) = cause else {
            self.holding.remove(&number);
            return;
        };
        if self.holding.is_empty() {
            log::warning(&format!(
                "{cause}; events from a newer release, and later ones of the same account or \
                 origin, wait in the spool until tarbacd is upgraded and restarted"
            ));
        }
        self.holding.insert(number);
    }

    /// Leaves the spool as any release can read it, once the next batch is folded.
    pub fn prepare_to_stop(&mut self) {
        self.read_inotify();
        for shard in &self.all {
            spool::forbid_brief_notes(&shard.directories[0]);
        }
        self.enqueue_all();
    }

    /// After a fault: no shard can be taken to be empty.
    pub fn enqueue_all(&mut self) {
        (0..self.all.len()).for_each(|number| self.enqueue(number, URGENT));
        self.is_behind = false;
    }
}

#[cfg(test)]
mod tests;
