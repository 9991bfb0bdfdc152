//! The peers' reports on each user, which the daemon has checked and written down.
//!
//! What speaks against a user is kept a second time. When the reports cannot be read that copy
//! stands in: the user keeps what this host alone would give, and no suspension is lifted.

use std::path::PathBuf;

use tarbac_model::trust::fleet::Report;

use crate::records::{AccountRecord, Snapshot, account_path, file_name};
use crate::{Paths, Result, log, stored};

pub fn reports_directory(paths: &Paths) -> PathBuf {
    paths.state.join("fleet/peers")
}

pub fn reports_path(paths: &Paths, user: &str) -> PathBuf {
    reports_directory(paths).join(file_name(user))
}

pub fn adverse_directory(paths: &Paths) -> PathBuf {
    paths.state.join("fleet/adverse")
}

pub fn adverse_path(paths: &Paths, user: &str) -> PathBuf {
    adverse_directory(paths).join(file_name(user))
}

/// This host's last report on each user.
pub fn published_directory(paths: &Paths) -> PathBuf {
    paths.state.join("fleet/published")
}

pub fn predecessors_directory(paths: &Paths) -> PathBuf {
    paths.state.join("fleet/predecessors")
}

pub fn predecessor_path(paths: &Paths, user: &str) -> PathBuf {
    predecessors_directory(paths).join(file_name(user))
}

/// The account has ended. What peers say of its name is no credit to the name's next owner.
pub fn note_predecessor(paths: &Paths, user: &str) -> Result<()> {
    if !reports_path(paths, user).exists() {
        return Ok(());
    }
    stored::write_file(&predecessor_path(paths, user), &(), true)
}

/// The name's owner has turned out to be the same all along.
pub fn forget_predecessor(paths: &Paths, user: &str) {
    let _ = std::fs::remove_file(predecessor_path(paths, user));
}

/// Call it before a snapshot is replaced: until then, its uid is what keeps the credit from the new owner.
pub fn note_change_of_owner(paths: &Paths, user: &str, uid: u32) -> Result<()> {
    let had_other_uid = || {
        let snapshot = stored::read_file::<Snapshot<AccountRecord>>(&account_path(paths, user));
        matches!(snapshot, Ok(Some(old)) if old.record.uid != uid)
    };
    if reports_path(paths, user).exists() && had_other_uid() {
        note_predecessor(paths, user)?;
    }
    Ok(())
}

fn reports(paths: &Paths, user: &str) -> Result<Option<Vec<Report>>> {
    match stored::read_file(&reports_path(paths, user)) {
        Ok(None) => {}
        Err(cause) => log::error(&format!("no peer speaks for {user}: {cause}")),
        found => return found,
    }
    stored::read_file(&adverse_path(paths, user))
}

/// Of those about an earlier owner of the name, only what speaks against them.
pub(crate) fn reports_on(paths: &Paths, user: &str, had_other_uid: bool) -> Result<Vec<Report>> {
    let reports = reports(paths, user)?.unwrap_or_default();
    if !reports.is_empty() && (had_other_uid || predecessor_path(paths, user).exists()) {
        return Ok(reports.iter().filter_map(Report::adverse).collect());
    }
    Ok(reports)
}
