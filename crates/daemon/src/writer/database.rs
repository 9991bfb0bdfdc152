//! Opening the database after whatever happened: a power cut, damage, a restore, or nothing.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use tarbac_host::{Paths, clock, missing};
use tarbac_store::{Database, Error, Key, Profiles, Result, backup};

use super::snapshots::Snapshots;
use crate::log;

pub struct OpenDatabase {
    pub database: Database,
    file: Option<(u64, u64)>,
    log: Option<(u64, u64)>,
}

fn identify(path: &Path) -> Option<(u64, u64)> {
    let file = fs::metadata(path).ok()?;
    Some((file.dev(), file.ino()))
}

fn beside_database(paths: &Paths, suffix: &str) -> PathBuf {
    paths.state.join(format!("tarbac.db{suffix}"))
}

impl OpenDatabase {
    /// Leaves the snapshots in agreement with the database, or on their way to it.
    pub fn open(paths: &Paths, snapshots: &mut Snapshots) -> Result<Self> {
        if backup::is_staged(paths) {
            take_up_backup(paths)?;
        }
        // A new database would hide the loss, and lift every suspension.
        missing::check_state(paths)
            .map_err(|cause| Error::Other(format!("{cause}; see tarbac doctor")))?;
        match Self::attempt(paths, snapshots) {
            Err(damage @ Error::Damaged(_)) => {
                set_aside(paths, &damage)?;
                Self::attempt(paths, snapshots)
            }
            outcome => outcome,
        }
    }

    fn attempt(paths: &Paths, snapshots: &mut Snapshots) -> Result<Self> {
        let database = Database::open(paths)?;
        if database.get(Key::Restored)? == Some(true) {
            let profiles = Profiles::open(paths);
            database.transaction(|| {
                for (user, at) in database.resets()? {
                    database.reset(&user, &at, &profiles.of(&user)?.profile(&user))?;
                }
                snapshots.remove_strays(&database)?;
                database.set(Key::Restored, &false)
            })?;
        }
        snapshots.reconcile(&database)?;
        database.transaction(|| database.note_arrival(&paths.database()))?;
        // It fails on a full /run, where the witness that `enable` wrote will do.
        let _ = missing::expect_records_until_reboot(paths);
        Ok(Self {
            database,
            file: identify(&paths.database()),
            log: identify(&beside_database(paths, "-wal")),
        })
    }

    /// False once the file has been removed or replaced: writing to it would be in vain.
    pub fn is_in_place(&self, paths: &Paths) -> bool {
        identify(&paths.database()) == self.file
    }

    /// Takes this database's log out of the way, or SQLite would replay it into the next.
    pub fn retire(self, paths: &Paths) {
        let log = beside_database(paths, "-wal");
        if identify(&log) == self.log {
            let kept = format!(".replaced-{}-wal", clock::unique_id());
            let _ = fs::rename(log, beside_database(paths, &kept));
            let _ = fs::remove_file(beside_database(paths, "-shm"));
        }
    }
}

fn take_up_backup(paths: &Paths) -> Result<()> {
    match backup::take_up(paths)? {
        Some(former) => log::warning(&format!(
            "a backup was restored; the former database is {}",
            former.display()
        )),
        None => log::warning("a backup was restored"),
    }
    Ok(())
}

pub fn set_aside(paths: &Paths, damage: &Error) -> Result<()> {
    let kept = Database::set_aside(paths, "damaged")?;
    log::error(&format!(
        "{damage}; it is set aside as {}, and a new one starts from the snapshots. \
         To get the history back: tarbac restore BACKUP",
        kept.display()
    ));
    Ok(())
}
