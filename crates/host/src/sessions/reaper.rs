//! Who forgets ended sessions: the daemon, or else now and then a logout.
//!
//! Reaping reads every session and every process, so a logout first leaves a reminder. The daemon
//! takes it away in its next round. One that stays shows that the daemon is dead, stopped or stuck.

use std::fs;

use tarbac_model::Time;

use super::Sessions;
use crate::{Paths, Result, stored};

/// Several of the daemon's rounds.
const PATIENCE_SECONDS: u64 = 5;

/// For a logout: forgets ended sessions if the daemon does not.
pub fn unless_attended(paths: &Paths, now: Time) -> Result<()> {
    let reminder = paths.reap_reminder();
    let is_attended = match stored::read_note::<Time>(&reminder) {
        Ok(Some(left)) => left.abs_diff(now) <= PATIENCE_SECONDS,
        // A full /run has no room for a reminder, and the most need of reaping.
        Ok(None) => stored::write_note(&reminder, &now).is_ok(),
        Err(_) => false,
    };
    if is_attended {
        return Ok(());
    }
    Sessions(paths).reap_all()
}

/// For the daemon, each time that it has forgotten ended sessions.
pub fn attend(paths: &Paths) {
    let _ = fs::remove_file(paths.reap_reminder());
    super::door::forget_answers(paths);
}
