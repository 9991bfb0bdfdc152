//! Keeps the files that logins read in agreement with the database.

use std::collections::{BTreeSet, HashSet};
use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::fd::BorrowedFd;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tarbac_host::records::{self, AccountRecord, Snapshot};
use tarbac_host::{Paths, clock, missing, peers, stored};
use tarbac_model::Origin;
use tarbac_model::trust::OriginFailures;
use tarbac_store::{Database, Error, Profiles, Result};

use super::expiries::Expiries;
use super::tampering::Tampering;
use crate::log;

/// More accounts than this at once are not flushed one by one.
const FEW: usize = 32;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Account(String),
    Origin(Origin),
}

pub struct Snapshots {
    paths: Paths,
    /// Not yet as the database has them.
    stale: BTreeSet<Subject>,
    tampering: Tampering,
    pub expiries: Expiries,
}

impl Subject {
    /// Its name among the database's counted notes.
    pub fn key(&self) -> String {
        match self {
            Self::Account(user) => format!("account {user}"),
            Self::Origin(origin) => format!("source {origin}"),
        }
    }

    fn path(&self, paths: &Paths) -> PathBuf {
        match self {
            Self::Account(user) => records::account_path(paths, user),
            Self::Origin(origin) => records::origin_path(paths, *origin),
        }
    }

    fn all(database: &Database) -> Result<impl Iterator<Item = Self> + use<>> {
        let accounts = database.users()?.into_iter().map(Self::Account);
        Ok(accounts.chain(database.origins()?.into_iter().map(Self::Origin)))
    }
}

impl Snapshots {
    pub fn new(paths: &Paths) -> Self {
        Self {
            paths: paths.clone(),
            stale: BTreeSet::new(),
            tampering: Tampering::new([paths.account_snapshots(), paths.origin_snapshots()]),
            expiries: Expiries::default(),
        }
    }

    pub fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        self.tampering.descriptor()
    }

    pub fn has_work(&self) -> bool {
        !self.stale.is_empty()
    }

    pub fn is_current(&self, subject: &Subject) -> bool {
        !self.stale.contains(subject)
    }

    /// Rebuilds what someone else has changed, and what could not be written before.
    pub fn repair(&mut self, database: &Database) -> Result<()> {
        if self.tampering.is_seen() {
            self.reconcile(database)?;
        }
        self.publish(database, BTreeSet::new())
    }

    /// Writes all that it can, and returns the first fault.
    pub fn publish(&mut self, database: &Database, changed: BTreeSet<Subject>) -> Result<()> {
        self.stale.extend(changed);
        let is_account = |subject: &&Subject| matches!(subject, Subject::Account(_));
        let accounts = self.stale.iter().filter(is_account).count();
        let mut outcome = Ok(());
        for subject in std::mem::take(&mut self.stale) {
            if let Err(cause) = self.write(database, &subject, accounts <= FEW) {
                outcome = outcome.and(Err(cause));
                self.stale.insert(subject);
            }
        }
        if accounts > 0
            && let Ok(directory) = File::open(self.paths.account_snapshots())
        {
            let _ = match accounts {
                ..=FEW => nix::unistd::fsync(&directory),
                _ => nix::unistd::syncfs(&directory),
            };
        }
        outcome
    }

    fn write(&mut self, database: &Database, subject: &Subject, durable: bool) -> Result<()> {
        let (path, folded) = (
            subject.path(&self.paths),
            database.counted_notes(&subject.key())?,
        );
        match subject {
            Subject::Account(user) => {
                let record = database.account(user)?;
                if let Some(record) = &record {
                    self.expiries.track(record, &self.paths);
                    peers::note_change_of_owner(&self.paths, user, record.uid)?;
                }
                let is_restricted = record.as_ref().is_some_and(|r| r.account.is_restricted());
                self.put(&path, record, folded, durable)?;
                Ok(missing::list_as_restricted(
                    &self.paths,
                    &path,
                    is_restricted,
                )?)
            }
            Subject::Origin(origin) => {
                self.put(&path, database.origin_record(*origin)?, folded, false)
            }
        }
    }

    fn put<T: Serialize>(
        &mut self,
        path: &Path,
        record: Option<T>,
        folded: Vec<String>,
        durable: bool,
    ) -> Result<()> {
        if let Some(record) = record {
            let snapshot = Snapshot { record, folded };
            return Ok(stored::write_file(path, &snapshot, durable)?);
        }
        match fs::remove_file(path) {
            Ok(()) => self.tampering.expect_removal(path),
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            Err(cause) => return Err(tarbac_host::Error::at(path, cause).into()),
        }
        Ok(())
    }

    /// Queues each snapshot that differs from the database for rewriting, and adopts those that it lacks.
    pub fn reconcile(&mut self, database: &Database) -> Result<()> {
        self.tampering.watch();
        let mut differing = 0;
        for subject in Subject::all(database)? {
            let path = subject.path(&self.paths);
            let counted = database.counted_notes(&subject.key())?;
            let agrees = match &subject {
                Subject::Account(user) => {
                    let record = database.account(user)?;
                    (record.iter()).for_each(|record| self.expiries.track(record, &self.paths));
                    let is_restricted = record.as_ref().is_some_and(|r| r.account.is_restricted());
                    // On a full disk, the next check makes up for it.
                    let _ = missing::list_as_restricted(&self.paths, &path, is_restricted);
                    agrees(&path, record, &counted)?
                }
                Subject::Origin(origin) => {
                    agrees(&path, database.origin_record(*origin)?, &counted)?
                }
            };
            if !agrees && self.stale.insert(subject) {
                differing += 1;
            }
        }
        if differing > 0 {
            log::warning(&format!(
                "{differing} snapshots are missing or differ, and are rebuilt from the database"
            ));
        }
        let strays = self.strays(database)?;
        let adopted = database.transaction(|| self.adopt(database, &strays))?;
        if adopted > 0 {
            log::warning(&format!(
                "{adopted} records were not in the database, and are taken from their snapshots"
            ));
        }
        Ok(())
    }

    /// The snapshots that the database does not account for.
    fn strays(&self, database: &Database) -> Result<Vec<PathBuf>> {
        let subjects = Subject::all(database)?.chain(self.stale.iter().cloned());
        let known: HashSet<PathBuf> = subjects.map(|subject| subject.path(&self.paths)).collect();
        let mut strays = Vec::new();
        for directory in [
            self.paths.account_snapshots(),
            self.paths.origin_snapshots(),
        ] {
            for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
                if entry.file_name().as_encoded_bytes().starts_with(b".draft-") {
                    // Left by a kill: nobody else writes here.
                    let _ = fs::remove_file(entry.path());
                } else if !known.contains(&entry.path()) {
                    strays.push(entry.path());
                }
            }
        }
        Ok(strays)
    }

    pub fn remove_strays(&mut self, database: &Database) -> Result<()> {
        for path in self.strays(database)? {
            missing::list_as_restricted(&self.paths, &path, false)?;
            self.put::<()>(&path, None, Vec::new(), false)?;
        }
        Ok(())
    }

    fn adopt(&mut self, database: &Database, strays: &[PathBuf]) -> Result<usize> {
        let (now, mut adopted) = (clock::now(&self.paths), 0);
        let settings = Profiles::open(&self.paths).settings();
        for path in strays {
            let (subject, folded) = if path.starts_with(self.paths.account_snapshots()) {
                let Some(Snapshot { record, folded }) = read::<AccountRecord>(path)? else {
                    continue;
                };
                // A copy under another name is nobody's snapshot.
                if records::account_path(&self.paths, &record.user) != *path {
                    continue;
                }
                database.adopt_account(&record, now)?;
                self.expiries.track(&record, &self.paths);
                (Subject::Account(record.user), folded)
            } else {
                let Some((origin, snapshot)) = origin_of(path).zip(read::<OriginFailures>(path)?)
                else {
                    self.put::<()>(path, None, Vec::new(), false)?;
                    continue;
                };
                database.adopt_origin(origin, &snapshot.record, now, &settings)?;
                (Subject::Origin(origin), snapshot.folded)
            };
            for id in &folded {
                database.count_note(&subject.key(), id)?;
            }
            adopted += 1;
        }
        Ok(adopted)
    }
}

fn origin_of(snapshot: &Path) -> Option<Origin> {
    let name = snapshot.file_name()?.to_str()?;
    Origin::try_from(name.replace("%2f", "/").replace("%3a", ":")).ok()
}

/// `None` if it is missing or damaged. One from a newer release stops the daemon.
fn read<T: DeserializeOwned>(path: &Path) -> Result<Option<Snapshot<T>>> {
    stored::read_file(path).or_else(|cause| {
        if cause.is_newer_format() {
            return Err(Error::Newer(cause.to_string()));
        }
        log::error(&cause.to_string());
        Ok(None)
    })
}

fn agrees<T: DeserializeOwned + PartialEq>(
    path: &Path,
    record: Option<T>,
    counted: &[String],
) -> Result<bool> {
    Ok(read::<T>(path)?.is_some_and(|snapshot| {
        let listed: HashSet<&String> = snapshot.folded.iter().collect();
        Some(&snapshot.record) == record.as_ref() && counted.iter().all(|id| listed.contains(id))
    }))
}
