//! The notes that wait in some shards. In a flood there are many, so none is made that is not wanted.

use std::path::{Path, PathBuf};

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
        self.notes_except(&[])
    }

    /// Oldest first. The ids in `skipped` must be in order.
    pub fn notes_except(&self, skipped: &[String]) -> Result<Vec<Note>> {
        let mut notes = Vec::new();
        self.each(&mut |shard, name, id| {
            if skipped.binary_search_by_key(&id, String::as_str).is_err() {
                let (id, path) = (id.into(), shard.join(name));
                notes.push(Note { id, path });
            }
        })?;
        notes.sort();
        Ok(notes)
    }

    pub fn count(&self) -> Result<usize> {
        let mut count = 0;
        self.each(&mut |_, _, _| count += 1).map(|()| count)
    }

    /// Gives each note's shard, name and id.
    fn each(&self, visit: &mut dyn FnMut(&Path, &str, &str)) -> Result<()> {
        for shard in &self.shards {
            stored::each_name(shard, &self.prefix, &mut |name| {
                if let Some(id) = id_in(name) {
                    visit(shard, name, id);
                }
            })?;
        }
        Ok(())
    }
}

fn id_in(name: &str) -> Option<&str> {
    let (_, id) = match brief::split(name) {
        Some((label, _)) => label.split_once('-')?,
        None => name.split_once('.')?,
    };
    Some(id)
}
