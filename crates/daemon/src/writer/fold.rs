//! Moves notes from the spool into the database so that each counts once, whenever we are killed.
//!
//! A note's id is committed with its effect. Its snapshot then lists the id, so that readers skip
//! the note. Then the note is removed, and only once that is on disk is the id forgotten.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use tarbac_host::spool::{self, AccountEvent, Note, OriginEvent, Queue, sealed};
use tarbac_host::{Paths, clock};
use tarbac_model::Origin;
use tarbac_model::trust::Fact;
use tarbac_store::{Database, Error, Profiles, Result};

use super::shards::Shards;
use super::snapshots::{Snapshots, Subject};
use super::unreadable;
use crate::monitoring::Updates;
use crate::sessions::wakeup;

/// Every login reads its snapshot, so one that lists more ids than this is soon written without.
const SHORT_LIST: usize = 8;

const SWOLLEN_BYTES: u64 = 16 << 10;

#[derive(Default)]
pub struct Fold {
    /// Notes that are out of the spool, by snapshot, and still counted in the database.
    removed: BTreeMap<String, Vec<String>>,
    removed_from: BTreeSet<PathBuf>,
    long_listed: BTreeSet<Subject>,
}

#[derive(Default)]
struct Batch {
    accounts: BTreeMap<String, Vec<(Note, AccountEvent)>>,
    origins: BTreeMap<Origin, Vec<(Note, OriginEvent)>>,
}

impl Fold {
    /// Finds the notes that an earlier run removed and had no time to forget.
    pub fn resume(paths: &Paths, database: &Database) -> Result<Self> {
        let counted = database.all_counted_notes()?;
        let mut gone: BTreeSet<&String> = counted.iter().map(|(_, id)| id).collect();
        let mut fold = Self::default();
        for spool in paths.spools().iter().filter(|_| !counted.is_empty()) {
            for shard in (Queue::Accounts.shards(spool)).chain(Queue::Origins.shards(spool)) {
                for note in spool::notes_in(&shard)? {
                    gone.remove(&note.id);
                }
                fold.removed_from.insert(shard);
            }
        }
        for directory in paths.unreadable() {
            for note in spool::notes_in(&directory).unwrap_or_default() {
                gone.remove(&note.id);
            }
        }
        for (key, id) in counted.iter().filter(|(_, id)| gone.contains(id)) {
            (fold.removed.entry(key.clone()).or_default()).push(id.clone());
        }
        Ok(fold)
    }

    pub fn has_work(&self) -> bool {
        !self.long_listed.is_empty()
    }

    pub fn batch(
        &mut self,
        paths: &Paths,
        database: &Database,
        shards: &mut Shards,
        snapshots: &mut Snapshots,
    ) -> Result<()> {
        let (notes, listed) = shards.next_batch();
        let (batch, read) = Batch::read(paths, notes);
        // Not for misuse, with which any user could have the sessions checked without pause.
        let is_admin_action =
            |(_, pending): &(Note, AccountEvent)| matches!(pending.event.fact, Fact::Word(_));
        let has_admin_action = batch.accounts.values().flatten().any(is_admin_action);
        if has_admin_action {
            wakeup::notify();
        }
        let folded = self.fold(paths, database, &batch, snapshots);
        if has_admin_action {
            database.flush_wal();
        }
        (folded.and(read).and(listed.map_err(Error::from))).inspect_err(|_| shards.enqueue_all())
    }

    fn fold(
        &mut self,
        paths: &Paths,
        database: &Database,
        batch: &Batch,
        snapshots: &mut Snapshots,
    ) -> Result<()> {
        let notes = batch.notes();
        if notes.is_empty() && !self.has_work() {
            return Ok(());
        }
        for shard in &self.removed_from {
            let _ = sync_shard(shard);
        }
        let mut updates = Updates::default();
        let expired = database.transaction(|| {
            for (key, ids) in &self.removed {
                (ids.iter()).try_for_each(|id| database.forget_note(key, id))?;
            }
            batch.apply(paths, database, &mut updates)
        })?;
        let mut changed = std::mem::take(self).long_listed;
        changed.extend(notes.keys().cloned());
        changed.extend(expired.into_iter().map(Subject::Origin));
        let mut outcome = snapshots.publish(database, changed);
        updates.publish();
        for (subject, notes) in notes.iter().filter(|(s, _)| snapshots.is_current(s)) {
            for note in notes {
                match note.take() {
                    // Its shard was sealed under us. It comes again, and must be known as counted.
                    Ok(false) if sealed::may_hold(note) => continue,
                    Ok(_) => {}
                    Err(cause) => {
                        outcome = outcome.and(Err(cause.into()));
                        continue;
                    }
                }
                (self.removed.entry(subject.key()).or_default()).push(note.id.clone());
                (self.removed_from).extend(note.path.parent().map(Path::to_owned));
            }
            if notes.len() > SHORT_LIST {
                self.long_listed.insert(subject.clone());
            }
        }
        outcome
    }
}

impl Batch {
    /// Also the first note that could not be read, and stays for another try.
    fn read(paths: &Paths, notes: Vec<(Queue, Note)>) -> (Self, Result<()>) {
        let (mut batch, mut outcome) = (Self::default(), Ok(()));
        for (queue, note) in notes {
            outcome = outcome.and(batch.add(paths, queue, note));
        }
        for events in batch.accounts.values_mut() {
            events.sort_by_key(|(_, pending)| pending.event.time);
        }
        (batch, outcome)
    }

    fn add(&mut self, paths: &Paths, queue: Queue, note: Note) -> Result<()> {
        if queue == Queue::Origins {
            if let Some(event) = read::<OriginEvent>(paths, &note)? {
                self.origins.entry(event.0).or_default().push((note, event));
            }
        } else if let Some(event) = read::<AccountEvent>(paths, &note)? {
            (self.accounts.entry(event.user.clone()).or_default()).push((note, event));
        }
        Ok(())
    }

    fn notes(&self) -> BTreeMap<Subject, Vec<&Note>> {
        fn bare<E>(events: &[(Note, E)]) -> Vec<&Note> {
            events.iter().map(|(note, _)| note).collect()
        }
        let accounts = self.accounts.iter();
        let accounts = accounts.map(|(user, all)| (Subject::Account(user.clone()), bare(all)));
        let origins = (self.origins.iter()).map(|(from, all)| (Subject::Origin(*from), bare(all)));
        accounts.chain(origins).collect()
    }

    /// Returns the origins that had to make room.
    fn apply(
        &self,
        paths: &Paths,
        database: &Database,
        updates: &mut Updates,
    ) -> Result<Vec<Origin>> {
        let (profiles, now) = (Profiles::open(paths), clock::now(paths));
        let settings = profiles.settings();
        for (user, events) in &self.accounts {
            let policy = profiles.of(user)?;
            let events = uncounted(database, &Subject::Account(user.clone()), events)?;
            for run in events.chunk_by(|a, b| a.1.uid == b.1.uid) {
                updates.add(database, &policy, run.iter().map(|(_, event)| event))?;
                let events = run.iter().map(|(note, e)| (note.id.as_str(), &e.event));
                database.append(user, run[0].1.uid, events, &policy.profile(user))?;
            }
        }
        for (origin, events) in &self.origins {
            let mut record = database.origin_record(*origin)?.unwrap_or_default();
            for (_, event) in uncounted(database, &Subject::Origin(*origin), events)? {
                event.apply_to(&mut record, &settings);
            }
            database.save_origin(*origin, &record, now, &settings)?;
        }
        if self.origins.is_empty() {
            return Ok(Vec::new());
        }
        database.expire_origins(now, &settings)
    }
}

/// Puts a shard's removals on disk. If a backlog has swollen it, it goes too, to be made anew:
/// ext4 never shrinks a directory, and every login lists one.
fn sync_shard(shard: &Path) -> io::Result<()> {
    let directory = File::open(shard)?;
    directory.sync_all()?;
    if directory.metadata()?.len() > SWOLLEN_BYTES {
        fs::remove_dir(shard)?;
    }
    Ok(())
}

/// The events that had not been counted. They have been now.
fn uncounted<'a, E>(
    database: &Database,
    subject: &Subject,
    events: &'a [(Note, E)],
) -> Result<Vec<&'a (Note, E)>> {
    let (key, mut fresh) = (subject.key(), Vec::new());
    for pending in events {
        if database.count_note(&key, &pending.0.id)? {
            fresh.push(pending);
        }
    }
    Ok(fresh)
}

/// A damaged note is set aside, since it shuts its user out of every role.
fn read<T: DeserializeOwned>(paths: &Paths, note: &Note) -> Result<Option<T>> {
    match note.read() {
        Err(damage) if damage.is_damage() => {
            unreadable::set_aside(paths, note, &damage).map(|()| None)
        }
        other => Ok(other?),
    }
}
