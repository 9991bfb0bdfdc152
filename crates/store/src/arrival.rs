//! When this database came to this host.
//!
//! A backup or a copy tells of another host's accounts, or another time's. This host's journal has a
//! `useradd` for each of them, which must not be taken for the making of a successor.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::{Database, Error, Key, Moment, Result};

/// The moments are ids, and so by the wall clock. An empty one is before all others.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Arrival {
    /// Differs in a copy: the file's time of birth, or its inode where none is kept.
    file: String,
    /// Earlier events are not of this host's accounts.
    pub events_since: String,
    /// Earlier deletions are not of the accounts that it holds.
    pub deletions_since: String,
}

fn id_of(time: SystemTime) -> String {
    let since_epoch = time.duration_since(UNIX_EPOCH).unwrap_or_default();
    Moment::new(
        since_epoch.as_secs().cast_signed(),
        since_epoch.subsec_nanos(),
    )
    .id
}

/// What tells this file from a copy, and its birth if that is known.
fn identify(path: &Path) -> Result<(String, Option<String>)> {
    let about = path.metadata().map_err(|cause| Error::at(path, cause))?;
    let born = about.created().ok().map(id_of);
    Ok((
        born.clone().unwrap_or_else(|| about.ino().to_string()),
        born,
    ))
}

impl Database {
    pub(crate) fn arrival(&self) -> Result<Arrival> {
        Ok(self.get(Key::Arrival)?.unwrap_or_default())
    }

    /// For one that is made here, at `path`.
    pub(crate) fn note_birth(&self, path: &Path) -> Result<()> {
        let (file, _) = identify(path)?;
        self.set(
            Key::Arrival,
            &Arrival {
                file,
                ..Arrival::default()
            },
        )
    }

    /// For a backup at `path` that takes the place of `former`.
    pub(crate) fn note_succession(&self, path: &Path, former: &Self) -> Result<()> {
        let arrival = Arrival {
            file: identify(path)?.0,
            events_since: id_of(SystemTime::now()),
            ..former.arrival().unwrap_or_default()
        };
        self.set(Key::Arrival, &arrival)
    }

    /// Notices if the file at `path`, which is this one, is a copy.
    pub fn note_arrival(&self, path: &Path) -> Result<()> {
        let (file, born) = identify(path)?;
        let (events_since, deletions_since) = match self.get::<Arrival>(Key::Arrival)? {
            Some(known) if known.file == file => return Ok(()),
            Some(_) => {
                self.forget_local_accounts()?;
                let now = id_of(SystemTime::now());
                (now.clone(), born.unwrap_or(now))
            }
            // An earlier release's.
            None => (born.clone().unwrap_or_default(), born.unwrap_or_default()),
        };
        self.set(
            Key::Arrival,
            &Arrival {
                file,
                events_since,
                deletions_since,
            },
        )
    }

    pub(crate) fn forget_local_accounts(&self) -> Result<()> {
        self.unset(Key::LocalAccounts)?;
        self.unset(Key::LocalEntries)
    }

    /// Whether a deletion at this moment was of an account that the database may hold.
    pub fn was_here_at(&self, at: &Moment) -> Result<bool> {
        Ok(self.arrival()?.deletions_since <= at.id)
    }
}
