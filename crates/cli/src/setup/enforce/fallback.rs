//! Brings the former policy back when the trial of a new one is not confirmed.
//!
//! A process of its own waits for that. Should it be lost, as at a reboot, the deadline in the new
//! policy still makes the host permissive, [`GRACE`] later.

use std::path::PathBuf;
use std::time::Duration;
use std::{env, fs, thread};

use anyhow::Context;
use tarbac_host::{Paths, clock, stored};
use tarbac_model::Time;

use super::files::PolicyFiles;
use crate::output::page::remark;

/// So that a host which enforced is not permissive for a moment before its policy is back.
pub const GRACE: Time = 30;

/// The former policy, and the one on trial.
fn saved(paths: &Paths) -> PathBuf {
    paths.state.join("policy.former")
}

/// Holds the time at which the waiting process is to act.
fn due_note(paths: &Paths) -> PathBuf {
    paths.run.join("trial-due")
}

/// The same note, once it has acted.
fn missed_note(paths: &Paths) -> PathBuf {
    paths.run.join("trial-missed")
}

pub fn due(paths: &Paths) -> Option<Time> {
    stored::read_note(&due_note(paths)).ok()?
}

pub fn missed(paths: &Paths) -> Option<Time> {
    stored::read_note(&missed_note(paths)).ok()?
}

fn load(paths: &Paths) -> anyhow::Result<Option<(PolicyFiles, PolicyFiles)>> {
    Ok(stored::read_file(&saved(paths))?)
}

/// The former policy and the one on trial, unless the trial was confirmed, if only by hand.
fn unconfirmed(paths: &Paths) -> Option<(PolicyFiles, PolicyFiles)> {
    let installed = tarbac_policy::load(&paths.policy);
    let is_confirmed = installed.is_ok_and(|policy| policy.host.enforce_until.is_none());
    load(paths).ok()?.filter(|_| !is_confirmed)
}

/// Ends a trial early, or one whose waiting process was lost. A failure bars no way out.
pub fn take_back(paths: &Paths) {
    match unconfirmed(paths).map(|(former, tried)| former.restore(paths, &tried)) {
        Some(Err(cause)) => {
            let _ = fs::remove_file(due_note(paths));
            return remark(format!(
                "the former policy cannot be brought back: {cause:#}"
            ));
        }
        Some(Ok(())) => remark("the policy on trial is taken back, and the former one is in place"),
        None => {}
    }
    forget(paths);
}

/// The policy to come back to: this host's, unless that is itself a trial that nobody confirmed.
pub fn former(paths: &Paths) -> anyhow::Result<PolicyFiles> {
    Ok(match unconfirmed(paths) {
        Some((former, _)) => former,
        None => PolicyFiles::read(paths, &paths.policy)?.0,
    })
}

/// Call it before the first file is replaced.
pub fn arm(
    paths: &Paths,
    former: &PolicyFiles,
    tried: &PolicyFiles,
    end: Time,
) -> anyhow::Result<()> {
    stored::write_file(&saved(paths), &(former, tried), true)?;
    let _ = [due_note(paths), missed_note(paths)].map(fs::remove_file);
    stored::write_note(&due_note(paths), &end)?;
    let arguments = ["enforce", "--fall-back-at", &end.to_string()];
    tarbac_setup::detach(&env::current_exe()?, &arguments)
        .context("cannot arrange for the former policy to come back")
}

/// The waiting process sees this, and ends.
pub fn forget(paths: &Paths) {
    let _ = [due_note(paths), missed_note(paths), saved(paths)].map(fs::remove_file);
}

pub fn watch(paths: &Paths, end: Time) -> anyhow::Result<()> {
    while due(paths) == Some(end) && clock::now(paths) < end {
        thread::sleep(Duration::from_millis(500));
    }
    let _alone = super::lock();
    // A later trial may end in the same second, and has a process of its own.
    if due(paths) != Some(end) || clock::now(paths) < end {
        return Ok(());
    }
    let (former, tried) = load(paths)?.context("the former policy is gone")?;
    former.restore(paths, &tried)?;
    forget(paths);
    super::announce(paths, "fell-back", None);
    Ok(stored::write_note(&missed_note(paths), &end)?)
}
