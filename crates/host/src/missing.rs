//! Tells a record that is missing from one that never was.
//!
//! A *witness* outside the state says that this host has records. Inside it, each account that has
//! something against it is listed a second time, beside the snapshots.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use crate::formats::note;
use crate::os::files;
use crate::records::{account_path, file_name};
use crate::{Error, Paths, Result};

const WITNESS: &str = "1 This host has records. While they are missing, gates refuse.\n";

/// `enable` writes the first. The daemon, which may not, writes the second.
fn witnesses(paths: &Paths) -> [PathBuf; 2] {
    let name = "has-records";
    [paths.policy.with_file_name(name), paths.run.join(name)]
}

fn has_witness(paths: &Paths) -> bool {
    witnesses(paths).iter().any(|witness| witness.exists())
}

/// For `enable`. The first on a host starts afresh, since its /etc may be a copy of another's.
pub fn expect_records(paths: &Paths, is_first: bool) -> Result<()> {
    if is_first || !has_witness(paths) {
        for directory in [paths.account_snapshots(), paths.origin_snapshots()] {
            files::create_directory(&directory).map_err(|cause| Error::at(&directory, cause))?;
        }
    }
    let [witness, _] = witnesses(paths);
    if witness.exists() {
        return Ok(());
    }
    files::replace(&witness, WITNESS.as_bytes(), true)?;
    let public = Permissions::from_mode(0o644);
    fs::set_permissions(&witness, public).map_err(|cause| Error::at(&witness, cause))
}

/// For the daemon, once it has made the snapshots' directories.
pub fn expect_records_until_reboot(paths: &Paths) -> Result<()> {
    let [_, witness] = witnesses(paths);
    files::replace(&witness, WITNESS.as_bytes(), false)
}

/// Fails if there were records, and nothing is left to make them from: a volume is not mounted, say.
pub fn check_state(paths: &Paths) -> Result<()> {
    if paths.account_snapshots().exists() || paths.database().exists() || !has_witness(paths) {
        return Ok(());
    }
    Err(Error::at(&paths.state, "the records are missing"))
}

/// Fails if a directory of snapshots has gone.
pub fn check_directory(paths: &Paths, directory: &Path) -> Result<()> {
    if directory.exists() || !has_witness(paths) {
        return Ok(());
    }
    Err(Error::at(directory, "the records are missing"))
}

/// For an account that has no snapshot. Fails if it had one that may have held a restriction.
pub fn check_account(paths: &Paths, user: &str) -> Result<()> {
    let snapshot = account_path(paths, user);
    if note::exists(&restricted(paths).join(file_name(user))) && !snapshot.exists() {
        return Err(Error::at(&snapshot, "the record is missing"));
    }
    check_directory(paths, &paths.account_snapshots())
}

/// Holds an entry, named as its snapshot is, for each account that has a restriction.
pub fn restricted(paths: &Paths) -> PathBuf {
    paths.state.join("restricted")
}

/// For the daemon, once the snapshot is written.
pub fn list_as_restricted(paths: &Paths, snapshot: &Path, is_restricted: bool) -> Result<()> {
    let entry = restricted(paths).join(snapshot.file_name().unwrap_or_default());
    match (is_restricted, note::exists(&entry)) {
        (true, false) => note::write(&entry, &()),
        (false, true) => files::present(&entry, fs::remove_file(&entry)).map(drop),
        _ => Ok(()),
    }
}
