//! One shard of the spool, and which of its notes can be folded.
//!
//! A note that only a newer release understands is *held*: it stays where that release's module
//! reads it. So are the later notes of its account or origin, which must not overtake it.

use std::collections::HashSet;
use std::path::PathBuf;
use std::time::UNIX_EPOCH;

use tarbac_host::spool::{self, AccountEvent, Note, OriginEvent, Queue};
use tarbac_host::{Error, Paths};

const LONGEST_WAIT_SECONDS: u64 = 10;

pub struct Shard {
    pub queue: Queue,
    /// In each of [`Paths::spools`].
    pub directories: [PathBuf; 2],
}

#[derive(Default)]
pub struct Listing {
    /// Oldest first, and none that is held.
    pub notes: Vec<Note>,
    /// There are more than were asked for.
    pub is_cut_short: bool,
    /// Why the first note that is held cannot be read.
    pub held: Option<Error>,
    /// Why a directory could not be listed.
    pub fault: Option<Error>,
}

impl Shard {
    pub fn all(paths: &Paths) -> Vec<Self> {
        let [main, reserve] = &paths.spools();
        let of = |queue: Queue| {
            let pairs = queue.shards(main).zip(queue.shards(reserve));
            pairs.map(move |pair| Self {
                queue,
                directories: pair.into(),
            })
        };
        of(Queue::Accounts).chain(of(Queue::Origins)).collect()
    }

    pub fn oldest(&self, limit: usize) -> Listing {
        let (mut listing, mut all) = (Listing::default(), Vec::new());
        for directory in &self.directories {
            match spool::notes_in(directory) {
                Ok(notes) => all.extend(notes),
                Err(cause) => listing.fault = listing.fault.or(Some(cause)),
            }
        }
        all.sort();
        let mut held_keys = HashSet::new();
        for note in all {
            if held_keys.contains(&note.key()) {
                continue;
            }
            if let Some(cause) = self.needs_newer_release(&note) {
                held_keys.insert(note.key());
                listing.held.get_or_insert(cause);
            } else if listing.notes.len() < limit {
                listing.notes.push(note);
            } else {
                listing.is_cut_short = true;
                break;
            }
        }
        listing
    }

    fn needs_newer_release(&self, note: &Note) -> Option<Error> {
        let cause = match self.queue {
            Queue::Accounts => note.read::<AccountEvent>().err(),
            Queue::Origins => note.read::<OriginEvent>().err(),
        };
        cause.filter(Error::is_newer_format)
    }

    /// Whether a note that is not held has waited longer than its turn usually takes to come.
    pub fn has_old_note(&self) -> bool {
        let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let is_fresh = |note: &Note| {
            (note.written()).is_some_and(|at| at.abs_diff(now.cast_signed()) < LONGEST_WAIT_SECONDS)
        };
        !self.oldest(1).notes.iter().all(is_fresh)
    }
}
