//! One shard of the spool, and which of its notes can be folded.
//!
//! A note that only a newer release understands is *held*: it stays where that release's module
//! reads it. So are the later notes of its account or origin, which must not overtake it.

use std::collections::HashSet;
use std::path::PathBuf;
use std::time::UNIX_EPOCH;

use tarbac_host::spool::{AccountEvent, Note, OriginEvent, Queue, sealed};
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

impl Listing {
    fn or_fault<T>(&mut self, listed: Result<Vec<T>, Error>) -> Vec<T> {
        listed.unwrap_or_else(|cause| {
            self.fault.get_or_insert(cause);
            Vec::new()
        })
    }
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
        let mut listing = Listing::default();
        let [main, reserve] = &self.directories;
        // In this order, a shard that is sealed meanwhile is found twice rather than not at all.
        let mut unsealed = listing.or_fault(Note::all_in(main, ""));
        let mut segments = listing.or_fault(sealed::segments(main));
        let in_reserve = listing.or_fault(Note::all_in(reserve, ""));
        // These belong anywhere among the others, so that no segment can go first.
        if !in_reserve.is_empty() {
            for segment in std::mem::take(&mut segments) {
                unsealed.extend(listing.or_fault(Note::all_in(&segment, "")));
            }
            unsealed.extend(in_reserve);
        }
        let mut held_keys = HashSet::new();
        for segment in &segments {
            let notes = listing.or_fault(Note::all_in(segment, ""));
            if notes.is_empty() {
                sealed::remove_if_empty(segment);
            }
            self.take(notes, limit, &mut held_keys, &mut listing);
            if listing.is_cut_short {
                return listing;
            }
        }
        // The segments that this batch empties are removed in the next.
        let has_sealed = !listing.notes.is_empty();
        self.take(unsealed, limit, &mut held_keys, &mut listing);
        listing.is_cut_short |= has_sealed;
        listing
    }

    fn take(
        &self,
        notes: Vec<Note>,
        limit: usize,
        held_keys: &mut HashSet<Option<u64>>,
        into: &mut Listing,
    ) {
        for note in Note::in_order(notes) {
            if held_keys.contains(&note.key()) {
                continue;
            }
            if let Some(cause) = self.needs_newer_release(&note) {
                held_keys.insert(note.key());
                into.held.get_or_insert(cause);
            } else if into.notes.len() < limit {
                into.notes.push(note);
            } else {
                into.is_cut_short = true;
                return;
            }
        }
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
