//! Events on their way to the daemon: one note each, in a shard directory. A note is named
//! `SUBJECT.ID`, or `SUBJECT-ID=…` if it is a brief one.
//!
//! Anyone deciding reads a subject's notes as well as its snapshot, so an event counts at once.
//! The daemon commits a note, writes a snapshot that lists its id, and only then removes it.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tarbac_model::text::fingerprint;
use tarbac_model::trust::{Event, Settings, Source};
use tarbac_model::{Origin, Time};

use crate::paths::below;
use crate::waiting::Waiting;
use crate::{Error, Identity, Paths, Result, brief, clock, row, stored, vacancy};

/// With the daemon away, a shard of source events is cut back to its newest this many.
const SOURCE_SHARD_LIMIT: usize = 1024;
/// Listing a full shard costs more than all else in a failure, so only one in this many does.
const SOURCE_SHARD_CHECKS: u32 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Queue {
    Accounts,
    Sources,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AccountEvent {
    pub user: String,
    pub uid: u32,
    pub event: Event,
}

/// Origin, time, `Source::mark` and whether the password was right. A bare tuple is short.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SourceEvent(pub Origin, pub Time, pub u32, pub bool);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Note {
    pub id: String,
    pub path: PathBuf,
}

impl SourceEvent {
    pub fn apply_to(self, source: &mut Source, settings: &Settings) {
        match self {
            Self(_, time, mark, true) => source.gave_right_password(time, mark, settings),
            Self(_, time, mark, false) => source.failed(time, mark, settings),
        }
    }
}

impl Queue {
    const SHARDS: u64 = 64;

    fn shard(self, spool: &Path, number: u64) -> PathBuf {
        let letter = match self {
            Self::Accounts => 'a',
            Self::Sources => 's',
        };
        below(spool, format_args!("{letter}{:02}", number % Self::SHARDS))
    }

    /// Every shard of this queue in one of [`Paths::spools`].
    pub fn shards(self, spool: &Path) -> impl Iterator<Item = PathBuf> {
        (0..Self::SHARDS).map(move |number| self.shard(spool, number))
    }

    /// Returns the shard that has taken the event: as a brief note, or else as an ordinary one.
    fn push<T: Serialize>(self, paths: &Paths, subject: &str, event: &T) -> Result<PathBuf> {
        let ([main, _], key) = (paths.spools(), fingerprint(subject.as_bytes()));
        let (shard, id) = (self.shard(&main, key), clock::unique_id());
        let json = stored::encode(&shard, event)?;
        if brief::write(&shard, &format!("{key:016x}-{id}"), &json) {
            return Ok(shard);
        }
        self.push_at_length(paths, key, &id, &json)
    }

    #[inline(never)]
    fn push_at_length(self, paths: &Paths, key: u64, id: &str, json: &str) -> Result<PathBuf> {
        let name = format!("{key:016x}.{id}");
        let [main, reserve] = paths.spools().map(|spool| self.shard(&spool, key));
        let Err(cause) = stored::write_json_as_note(&main.join(&name), json) else {
            return Ok(main);
        };
        stored::write_json_as_note(&reserve.join(&name), json)
            .map_err(|second| Error::new(format!("an event is lost: {cause}; {second}")))?;
        crate::log::warning(&format!("an event waits in {}: {cause}", reserve.display()));
        Ok(reserve)
    }

    /// One subject's notes, oldest first.
    pub fn notes_of(self, paths: &Paths, subject: &str) -> Result<Vec<Note>> {
        self.waiting_for(paths, subject).notes()
    }

    pub(crate) fn waiting_for(self, paths: &Paths, subject: &str) -> Waiting {
        let key = fingerprint(subject.as_bytes());
        let shards = paths.spools().into_iter().map(|at| self.shard(&at, key));
        let in_use = shards.filter(|shard| !vacancy::is_certain(shard));
        Waiting::new(in_use.collect(), format!("{key:016x}"))
    }
}

/// For the daemon alone to call: beside one that cannot read brief notes, none is written.
pub fn allow_brief_notes(shard: &Path) {
    brief::allow(shard);
}

/// For a daemon that stops: the next one may be of an earlier release.
pub fn forbid_brief_notes(shard: &Path) {
    brief::forbid(shard);
}

/// For the daemon alone to call: until its next note, logins need not list the shard.
pub fn mark_if_empty(shard: &Path) {
    let _ = vacancy::mark_if_empty(shard);
}

/// Every note in a shard, oldest first, whatever its mark says.
pub fn notes_in(shard: &Path) -> Result<Vec<Note>> {
    Waiting::in_shard(shard).notes()
}

impl Note {
    /// May be `None` once it has been removed.
    pub fn read<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        brief::read(&self.path).map_or_else(|| stored::read_note(&self.path), |read| read.map(Some))
    }

    /// By the wall clock.
    pub fn written(&self) -> Option<Time> {
        match brief::split(self.path.file_name()?.to_str()?) {
            Some(_) => clock::time_of_id(&self.id),
            None => Some(self.path.symlink_metadata().ok()?.mtime()),
        }
    }

    pub fn remove(&self) -> Result<()> {
        stored::present(&self.path, fs::remove_file(&self.path)).map(drop)
    }
}

/// Reports an event of this account. It counts from the next decision on.
pub fn report(paths: &Paths, who: &Identity, event: Event) -> Result<()> {
    let (user, uid) = (who.name.clone(), who.uid);
    let event = AccountEvent { user, uid, event };
    (Queue::Accounts.push(paths, &who.name, &row::of_event(&event))).map(drop)
}

/// Another name for [`report`].
pub use report as report_attempt;

pub fn report_source(paths: &Paths, event: SourceEvent) -> Result<()> {
    let shard = Queue::Sources.push(paths, &event.0.to_string(), &event)?;
    if !clock::one_time_in(SOURCE_SHARD_CHECKS)
        || Waiting::in_shard(&shard).count()? <= SOURCE_SHARD_LIMIT
    {
        return Ok(());
    }
    let notes = notes_in(&shard)?;
    let excess = notes.len().saturating_sub(SOURCE_SHARD_LIMIT);
    notes.iter().take(excess).try_for_each(Note::remove)
}
