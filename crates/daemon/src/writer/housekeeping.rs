//! What is cleared away at the start, and then hourly.

use std::fs::{self, File};
use std::time::Duration;

use tarbac_host::Paths;
use tarbac_host::sessions::Sessions;
use tarbac_store::{Result, import};

use super::transaction::Transaction;
use crate::log;

/// A staging directory this young may not have been locked yet.
const TIME_TO_LOCK: Duration = Duration::from_secs(60);

pub fn prune(tx: &mut Transaction) -> Result<()> {
    let settings = tx.profiles.settings();
    let expired = tx.database.expire_origins(tx.now, &settings)?;
    tx.changed.origins.extend(expired);
    tx.database.prune(tx.now, tx.profiles)
}

pub fn remove_leftovers(paths: &Paths) {
    remove_abandoned_imports(paths);
    let _ = fs::remove_dir_all(paths.summaries());
    if let Err(cause) = Sessions(paths).tidy_index() {
        log::error(&cause.to_string());
    }
}

/// Removes what an import that was killed has left behind.
fn remove_abandoned_imports(paths: &Paths) {
    let entries = fs::read_dir(import::directory(paths)).into_iter().flatten();
    for entry in entries.flatten() {
        let age = entry
            .metadata()
            .ok()
            .and_then(|m| m.modified().ok()?.elapsed().ok());
        let is_unlocked = || File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok());
        if age > Some(TIME_TO_LOCK) && is_unlocked() {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}
