//! The notes that wait for the daemon.

use std::cell::Cell;
use std::fs;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use tarbac_model::Time;

use super::event::AnyAccountEvent;
use super::sealed;
use crate::formats::note;
use crate::os::files;
use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Note {
    pub id: String,
    pub path: PathBuf,
}

/// Where one account's or one origin's notes are.
pub(super) struct Pending {
    /// Its shard in each spool.
    pub main: PathBuf,
    pub reserve: PathBuf,
    /// Whether to look in the main shard's [`sealed`] segments too.
    pub with_sealed: bool,
    /// How many notes the main shard had at the last look, others' included.
    pub listed: Cell<usize>,
    /// An earlier release's daemon puts here what it does not know, a suspension perhaps. What this
    /// release can read of that still counts.
    pub set_aside: Vec<PathBuf>,
    pub can_read: Box<dyn Fn(&Note) -> bool>,
    pub prefix: String,
}

impl Note {
    /// Those directly in this directory whose names begin with `prefix`, in no order.
    pub fn all_in(directory: &Path, prefix: &str) -> Result<Vec<Self>> {
        Ok(Self::among(&files::list(directory)?, directory, prefix))
    }

    /// Oldest first. One that was moved while it was being looked for may have been found twice.
    pub fn in_order(mut notes: Vec<Self>) -> Vec<Self> {
        notes.sort();
        notes.dedup_by(|a, b| a.id == b.id && a.key() == b.key());
        notes
    }

    fn among(names: &[String], directory: &Path, prefix: &str) -> Vec<Self> {
        let wanted = names.iter().filter(|name| name.starts_with(prefix));
        let note = |name: &String| {
            let (id, path) = (note::split_name(name)?.1.into(), directory.join(name));
            Some(Self { id, path })
        };
        wanted.filter_map(note).collect()
    }

    /// May be `None` once it has been removed. A whole event of a kind that this release does not
    /// know is of a newer format, and no damage.
    pub fn read<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        note::read_queued(&self.path).map_err(|cause| {
            if cause.is_damage() && note::read_queued::<AnyAccountEvent>(&self.path).is_ok() {
                return Error::newer_format(&self.path, "this event is newer than this release");
            }
            cause
        })
    }

    /// The hash of its account's or origin's name.
    pub fn key(&self) -> Option<u64> {
        let (key, _) = note::split_name(self.path.file_name()?.to_str()?)?;
        u64::from_str_radix(key, 16).ok()
    }

    /// By the wall clock.
    pub fn written(&self) -> Option<Time> {
        note::written(&self.path)
    }

    pub fn remove(&self) -> Result<()> {
        self.take().map(drop)
    }

    /// Removes it, and says whether it was still there.
    pub fn take(&self) -> Result<bool> {
        Ok(files::present(&self.path, fs::remove_file(&self.path))?.is_some())
    }
}

impl Pending {
    /// Oldest first.
    pub fn notes(&self) -> Result<Vec<Note>> {
        let names = files::list(&self.main)?;
        self.listed.set(names.len());
        let mut notes = Note::among(&names, &self.main, &self.prefix);
        if self.with_sealed {
            notes.extend(sealed::notes(&sealed::segments(&self.main)?, &self.prefix)?);
        }
        notes.extend(self.elsewhere()?);
        Ok(Note::in_order(notes))
    }

    /// Those that are not in the main spool.
    pub fn elsewhere(&self) -> Result<Vec<Note>> {
        let mut notes = Note::all_in(&self.reserve, &self.prefix)?;
        for directory in &self.set_aside {
            let aside = Note::all_in(directory, &self.prefix)?;
            notes.extend(aside.into_iter().filter(&self.can_read));
        }
        Ok(notes)
    }

    pub fn without_sealed(self) -> Self {
        Self {
            with_sealed: false,
            ..self
        }
    }

    /// Oldest first, but for the ids in `skipped`, which must be in order. `None` if notes were
    /// removed meanwhile: the thinning of a backlog may have spared only newer ones than were listed.
    pub fn events_except<E: DeserializeOwned>(&self, skipped: &[String]) -> Result<Option<Vec<E>>> {
        let mut notes = self.notes()?;
        notes.retain(|note| skipped.binary_search(&note.id).is_err());
        let mut events = Vec::new();
        for note in &notes {
            events.extend(note.read()?);
        }
        let is_whole =
            events.len() == notes.len() && (notes.is_empty() || self.still_has(&notes)?);
        Ok(is_whole.then_some(events))
    }

    fn still_has(&self, notes: &[Note]) -> Result<bool> {
        let now = self.notes()?;
        Ok(notes.iter().all(|note| now.binary_search(note).is_ok()))
    }
}
