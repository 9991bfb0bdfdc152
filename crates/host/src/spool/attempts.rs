//! Passwords that su or sudo is still checking.
//!
//! The user can kill their own `su` once it is slow to say yes, before the failure is reported.
//! So the failure is written down first, withdrawn at the result, and counted if none comes.

use std::fs;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use tarbac_model::trust::Event;
use tarbac_model::{MINUTE, Time};

use crate::process::ProcessId;
use crate::{Identity, Paths, Result, spool, stored};

/// A check that takes longer than this has been stopped, not slowed.
const LONGEST_CHECK: Time = 5 * MINUTE;

#[derive(Serialize, Deserialize)]
struct Attempt {
    process: ProcessId,
    failure: Event,
}

fn directory(paths: &Paths, who: &Identity) -> PathBuf {
    paths.run.join("attempts").join(who.uid.to_string())
}

fn own_note(paths: &Paths, who: &Identity) -> PathBuf {
    directory(paths, who).join(std::process::id().to_string())
}

pub fn begin(paths: &Paths, who: &Identity, failure: Event) -> Result<()> {
    let process = ProcessId::current()?;
    stored::write_note(&own_note(paths, who), &Attempt { process, failure })
}

pub fn end(paths: &Paths, who: &Identity) {
    let _ = fs::remove_file(own_note(paths, who));
}

/// Reports this user's attempts that never reached a result.
pub fn count_abandoned(paths: &Paths, who: &Identity, now: Time) -> Result<()> {
    let directory = directory(paths, who);
    for name in stored::list(&directory)? {
        let path = directory.join(name);
        if let Some(Attempt { process, failure }) = stored::read_note(&path)?
            && (!process.is_alive() || now.saturating_sub(failure.time) > LONGEST_CHECK)
            // Whoever removes the note reports it, so it is reported once.
            && fs::remove_file(&path).is_ok()
        {
            spool::report(paths, who, failure)?;
        }
    }
    Ok(())
}
