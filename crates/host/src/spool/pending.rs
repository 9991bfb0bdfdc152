//! The notes that wait in some shards. In a flood there are many, so none is made that is not wanted.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use crate::reading::Listed;
use crate::spool::Note;
use crate::{Result, brief, stored};

pub(crate) struct Waiting {
    shards: Vec<PathBuf>,
    prefix: String,
}

impl Waiting {
    pub fn new(shards: Vec<PathBuf>, prefix: String) -> Self {
        Self { shards, prefix }
    }

    pub fn in_shard(shard: &Path) -> Self {
        Self::new(vec![shard.into()], String::new())
    }

    pub fn is_certainly_none(&self) -> bool {
        self.shards.is_empty()
    }

    /// Oldest first.
    pub fn notes(&self) -> Result<Vec<Note>> {
        self.notes_except(&[]).map(|(notes, _)| notes)
    }

    /// Oldest first, but for the ids in `skipped`, which must be in order. `None` if notes were
    /// removed meanwhile: the thinning of a backlog may have spared only newer ones than were listed.
    pub fn events_except<E: DeserializeOwned>(&self, skipped: &[String]) -> Result<Option<Vec<E>>> {
        let (notes, listed) = self.notes_except(skipped)?;
        let mut events = Vec::with_capacity(notes.len());
        for note in &notes {
            events.extend(note.read()?);
        }
        let is_whole =
            events.len() == notes.len() && (listed == Listed::AtOnce || self.still_has(&notes)?);
        Ok(is_whole.then_some(events))
    }

    pub fn count(&self) -> Result<usize> {
        let mut count = 0;
        self.each(&mut |_, _, _| count += 1).map(|_| count)
    }

    fn notes_except(&self, skipped: &[String]) -> Result<(Vec<Note>, Listed)> {
        let mut notes = Vec::new();
        let listed = self.each(&mut |shard, name, id| {
            if skipped.binary_search_by_key(&id, String::as_str).is_err() {
                let (id, path) = (id.into(), shard.join(name));
                notes.push(Note { id, path });
            }
        })?;
        notes.sort();
        Ok((notes, listed))
    }

    fn still_has(&self, notes: &[Note]) -> Result<bool> {
        let mut found = 0;
        self.each(&mut |_, _, id| {
            found += usize::from(notes.binary_search_by_key(&id, |note| &note.id).is_ok());
        })?;
        Ok(found == notes.len())
    }

    /// Gives each note's shard, name and id.
    fn each(&self, visit: &mut dyn FnMut(&Path, &str, &str)) -> Result<Listed> {
        let mut listed = Listed::AtOnce;
        for shard in &self.shards {
            listed = listed.max(stored::each_name(shard, &self.prefix, &mut |name| {
                if let Some(id) = id_in(name) {
                    visit(shard, name, id);
                }
            })?);
        }
        Ok(listed)
    }
}

fn id_in(name: &str) -> Option<&str> {
    let (_, id) = match brief::split(name) {
        Some((label, _)) => label.split_once('-')?,
        None => name.split_once('.')?,
    };
    Some(id)
}
