//! The events that wait for the daemon.

use tarbac_host::Paths;
use tarbac_host::spool::{self, AccountEvent, Note, Queue};

pub fn waiting(paths: &Paths, queues: &[Queue]) -> anyhow::Result<Vec<Note>> {
    let mut notes = Vec::new();
    for spool in paths.spools() {
        for shard in queues.iter().flat_map(|queue| queue.shards(&spool)) {
            notes.extend(spool::notes_in(&shard)?);
        }
    }
    Ok(notes)
}

/// How many of these only a newer release can read.
pub fn count_newer(notes: &[Note]) -> usize {
    let is_newer = |note: &&Note| {
        let read = note.read::<AccountEvent>();
        read.is_err_and(|cause| cause.is_newer_format())
    };
    notes.iter().filter(is_newer).count()
}
