//! The spool's two queues, and the shards that each is spread over.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use serde::Serialize;
use tarbac_model::text::fingerprint;

use super::pending::Pending;
use super::{AccountEvent, Note, OriginEvent, lost, sealed};
use crate::formats::note;
use crate::{Error, Paths, Result, log, missing};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Queue {
    Accounts,
    Origins,
}

impl Queue {
    const SHARDS: u64 = 64;

    /// Where in `spool` the notes with this [`Note::key`] belong.
    pub fn shard(self, spool: &Path, key: u64) -> PathBuf {
        let letter = match self {
            Self::Accounts => 'a',
            Self::Origins => 's',
        };
        spool.join(format!("{letter}{:02}", key % Self::SHARDS))
    }

    /// Every shard of this queue in one of [`Paths::spools`].
    pub fn shards(self, spool: &Path) -> impl Iterator<Item = PathBuf> {
        (0..Self::SHARDS).map(move |number| self.shard(spool, number))
    }

    /// Returns the shard that has taken the event.
    pub(super) fn push<T: Serialize>(
        self,
        paths: &Paths,
        subject: &str,
        id: &str,
        event: &T,
    ) -> Result<PathBuf> {
        let key = fingerprint(subject.as_bytes());
        let [main, reserve] = paths.spools().map(|spool| self.shard(&spool, key));
        // What is written where a volume is yet to be mounted would vanish under it.
        let Err(cause) = note::enqueue(&main, (key, id), event, || missing::check_state(paths))
        else {
            return Ok(main);
        };
        if let Err(second) = note::enqueue(&reserve, (key, id), event, || Ok(())) {
            lost::report(paths, subject, &format!("{cause}; {second}"));
            return Err(Error::new(format!("an event is lost: {cause}; {second}")));
        }
        log::warning(&format!("an event waits in {}: {cause}", reserve.display()));
        Ok(reserve)
    }

    /// One subject's notes, oldest first.
    pub fn notes_of(self, paths: &Paths, subject: &str) -> Result<Vec<Note>> {
        self.pending_for(paths, subject).notes()
    }

    /// Whether this release can read the note as one of this queue's.
    pub fn can_read(self, note: &Note) -> bool {
        match self {
            Self::Accounts => matches!(note.read::<AccountEvent>(), Ok(Some(_))),
            Self::Origins => matches!(note.read::<OriginEvent>(), Ok(Some(_))),
        }
    }

    pub(super) fn pending_for(self, paths: &Paths, subject: &str) -> Pending {
        let key = fingerprint(subject.as_bytes());
        let [main, reserve] = paths.spools().map(|spool| self.shard(&spool, key));
        Pending {
            main,
            reserve,
            with_sealed: self == Self::Accounts,
            listed: Cell::new(0),
            set_aside: paths.unreadable().into(),
            can_read: Box::new(move |note| self.can_read(note)),
            prefix: format!("{key:016x}"),
        }
    }
}

/// Every note in a shard, sealed or not, oldest first.
pub fn notes_in(shard: &Path) -> Result<Vec<Note>> {
    let mut notes = Note::all_in(shard, "")?;
    notes.extend(sealed::notes(&sealed::segments(shard)?, "")?);
    Ok(Note::in_order(notes))
}
