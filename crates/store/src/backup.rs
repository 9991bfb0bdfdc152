//! A backup is a copy of the database, with the enrolments' secrets, in one file.

use std::fs::{self, File, OpenOptions};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{self, Path, PathBuf};

use rusqlite::Connection;
use tarbac_host::{Paths, clock, stored};

use crate::secrets::Secrets;
use crate::{Database, Error, FormerRecord, Key, Profiles, Result};

fn staged(paths: &Paths) -> PathBuf {
    paths.state.join("restore.db")
}

/// Makes `to` a finished copy or leaves it alone. Returns the number of accounts.
fn copy(from: &Database, to: &Path, finish: impl FnOnce(&Database) -> Result<()>) -> Result<usize> {
    let to = &path::absolute(to).map_err(|cause| Error::at(to, cause))?;
    let draft = to.with_file_name(format!(".draft-{}", clock::unique_id()));
    let mut private = OpenOptions::new();
    private.write(true).create_new(true).mode(0o600);
    private.open(&draft).map_err(|cause| Error::at(to, cause))?;
    let write = || {
        // As a blob, because a path need not be UTF-8.
        let name = draft.as_os_str().as_encoded_bytes();
        (from.connection).execute("VACUUM INTO CAST(?1 AS TEXT)", [name])?;
        let connection = Connection::open(&draft)?;
        let copy = Database { connection };
        finish(&copy)?;
        let accounts = copy.users()?.len();
        drop(copy);
        let synced = File::open(&draft).and_then(|file| file.sync_all());
        (synced.and_then(|()| fs::rename(&draft, to))).map_err(|cause| Error::at(to, cause))?;
        Ok(accounts)
    };
    write().inspect_err(|_| drop(fs::remove_file(&draft)))
}

/// Works while the daemon writes. Returns the number of accounts.
pub fn write(paths: &Paths, to: &Path) -> Result<usize> {
    if let Ok(existing) = to.symlink_metadata() {
        // The copy is renamed into place, which must not happen to /dev/null or /dev/stdout.
        if !existing.is_file() {
            return Err(Error::at(to, "not a regular file"));
        }
        if paths.database().canonicalize().ok() == to.canonicalize().ok() {
            return Err(Error::at(to, "that is the database itself"));
        }
        // An empty one is what mktemp leaves.
        if existing.len() > 0 && !Database::has_signature(to) {
            let why = "it exists and is no backup of tarbac's; remove it, or give another name";
            return Err(Error::at(to, why));
        }
    }
    // Before and after, so that the copy's secret is among them if somebody enrols meanwhile.
    let mut secrets = Secrets::default();
    secrets.collect(paths)?;
    copy(&Database::open_read_only(paths)?, to, |draft| {
        secrets.collect(paths)?;
        secrets.save(draft)
    })
}

/// The names in a backup, each with its uid.
pub fn accounts(backup: &Path) -> Result<Vec<(String, u32)>> {
    let backup = Database::read_only(backup)?;
    let with_uid = |user: String| Ok((user.clone(), backup.uid_of(&user)?.unwrap_or_default()));
    backup.users()?.into_iter().map(with_uid).collect()
}

/// How many enrolments' secrets a backup holds.
pub fn count_secrets(backup: &Path) -> Result<usize> {
    Ok(Secrets::load(&Database::read_only(backup)?)?.count())
}

/// Checks a backup, adds its secrets to the host's, and leaves a copy without them for the daemon
/// to take up. A secret counts only while a record names it. Returns the number of accounts.
pub fn stage(paths: &Paths, from: &Path) -> Result<usize> {
    if !(from.metadata().map_err(|cause| Error::at(from, cause))?).is_file() {
        return Err(Error::at(from, "not a regular file"));
    }
    let checked = || {
        let backup = Database::read_only(from)?;
        backup.check()?;
        for user in backup.users()? {
            backup.account(&user)?;
        }
        Ok((Secrets::load(&backup)?, backup))
    };
    let unusable = |cause: Error| Error::at(from, format_args!("not a usable backup: {cause}"));
    let (secrets, backup) = checked().map_err(unusable)?;
    stored::create_directory(&paths.state).map_err(|cause| Error::at(&paths.state, cause))?;
    secrets.install(paths)?;
    copy(&backup, &staged(paths), |draft| {
        Secrets::erase(draft)?;
        draft.forget_local_accounts()?;
        draft.set(Key::Restored, &true)
    })
}

pub fn is_staged(paths: &Paths) -> bool {
    staged(paths).exists()
}

/// Accounts that have ended since the backup stay ended, and the host's list of them is today's.
fn carry_over(paths: &Paths, staged: &Path) -> Result<()> {
    let Ok(former) = Database::open_read_only(paths) else {
        return Ok(());
    };
    let connection = Connection::open(staged)?;
    let next = Database { connection };
    next.transaction(|| {
        for (user, at) in former.resets().unwrap_or_default() {
            next.note_reset(&user, &at)?;
        }
        let profiles = Profiles::open(paths);
        let records = former.former_records(None).unwrap_or_default();
        for FormerRecord { user, ended, .. } in records.iter().filter(|r| !r.was_deleted) {
            next.withdraw(user, ended, &profiles.of(user)?.profile(user))?;
        }
        for key in [Key::LocalAccounts, Key::LocalEntries, Key::JournalPosition] {
            if let Ok(Some(value)) = former.get::<serde_json::Value>(key) {
                next.set(key, &value)?;
            }
        }
        next.note_succession(staged, &former)
    })
}

/// Puts the staged backup in the database's place. Returns where the database went, if any.
pub fn take_up(paths: &Paths) -> Result<Option<PathBuf>> {
    let staged = staged(paths);
    carry_over(paths, &staged)?;
    let former = Database::set_aside(paths, "replaced")?;
    fs::rename(&staged, paths.database()).map_err(|cause| Error::at(&staged, cause))?;
    Ok(former.exists().then_some(former))
}
