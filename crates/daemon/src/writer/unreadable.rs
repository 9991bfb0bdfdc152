//! Sets damaged notes aside, and takes back the ones that an earlier release could not read.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tarbac_host::spool::{self, AccountEvent, Note, OriginEvent, Queue};
use tarbac_host::{Paths, stored};
use tarbac_store::{Error, Result};

use super::snapshots::Subject;
use super::transaction::Transaction;
use crate::log;

pub fn set_aside(paths: &Paths, note: &Note, damage: &tarbac_host::Error) -> Result<()> {
    let [main, reserve] = paths.unreadable();
    let is_reserve = note.path.starts_with(&paths.run);
    let kept = move_into(note, if is_reserve { &reserve } else { &main })
        .map_err(|cause| Error::Other(format!("{damage}, and cannot be set aside: {cause}")))?;
    log::error(&format!("{damage}; set aside as {}", kept.display()));
    Ok(())
}

fn move_into(note: &Note, directory: &Path) -> io::Result<PathBuf> {
    let path = directory.join(note.path.file_name().unwrap_or_default());
    stored::create_directory(directory)?;
    fs::rename(&note.path, &path).map(|()| path)
}

/// The notes that were set aside, and that this release can read.
#[derive(Default)]
pub struct Readable {
    /// Each with the shard that it came from.
    notes: Vec<(Note, PathBuf)>,
    /// By user, each with its note's id, oldest first.
    events: BTreeMap<String, Vec<(String, AccountEvent)>>,
}

impl Readable {
    pub fn find(paths: &Paths) -> Self {
        let mut found = Self::default();
        for (directory, spool) in paths.unreadable().iter().zip(paths.spools()) {
            match spool::notes_in(directory) {
                Ok(notes) => notes.into_iter().for_each(|note| found.add(note, &spool)),
                Err(cause) => log::error(&cause.to_string()),
            }
        }
        for events in found.events.values_mut() {
            events.sort_by_key(|(id, pending)| (pending.event.time, id.clone()));
        }
        found
    }

    /// A note's name does not tell its queue, but no event has the shape of both kinds.
    fn add(&mut self, note: Note, spool: &Path) {
        let (queue, pending) = match (note.read::<AccountEvent>(), note.read::<OriginEvent>()) {
            (Ok(Some(pending)), _) => (Queue::Accounts, Some(pending)),
            (_, Ok(Some(_))) => (Queue::Origins, None),
            _ => return,
        };
        let Some(shard) = note.key().map(|key| queue.shard(spool, key)) else {
            return;
        };
        if let Some(pending) = pending {
            let events = self.events.entry(pending.user.clone()).or_default();
            events.push((note.id.clone(), pending));
        }
        self.notes.push((note, shard));
    }

    pub fn is_empty(&self) -> bool {
        self.notes.is_empty()
    }

    /// Stores the accounts' events in their place in time. The fold would put them on top of all
    /// that came after them, where an old `resume` would lift a later suspension.
    pub fn count(&self, tx: &mut Transaction) -> Result<()> {
        for (user, events) in &self.events {
            let (key, mut uncounted) = (Subject::Account(user.clone()).key(), Vec::new());
            for entry @ (id, _) in events {
                if tx.database.count_note(&key, id)? {
                    uncounted.push(entry);
                }
            }
            let policy = tx.profiles.of(user)?;
            for run in uncounted.chunk_by(|a, b| a.1.uid == b.1.uid) {
                let events = Vec::from_iter(run.iter().map(|(id, e)| (id.as_str(), &e.event)));
                (tx.database).backfill(user, run[0].1.uid, &events, &policy.profile(user))?;
            }
            tx.changed.users.insert(user.clone());
        }
        Ok(())
    }

    /// The fold then counts the origins' notes, and removes all. One that stays waits for the next start.
    pub fn return_to_spool(&self, paths: &Paths) {
        let mut moved = 0;
        for (note, shard) in &self.notes {
            match move_into(note, shard) {
                Ok(_) => moved += 1,
                Err(cause) => log::error(&format!("{}: {cause}", note.path.display())),
            }
        }
        // A power cut must not bring a note back here after its id is forgotten.
        for directory in paths.unreadable() {
            let _ = File::open(directory).and_then(|directory| directory.sync_all());
        }
        log::info(&format!(
            "events that were set aside and are back in the spool: {moved}"
        ));
    }
}
