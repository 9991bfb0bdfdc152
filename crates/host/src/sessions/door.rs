//! What passes between the steps of one ssh login at the door.
//!
//! sshd runs keyboard-interactive in a child that it then throws away, so what is typed there
//! reaches the session hook by a note that is named after the connection's own process.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tarbac_model::text::fingerprint;
use tarbac_model::{MINUTE, Origin, Time};

use crate::formats::note;
use crate::os::files;
use crate::process::ProcessId;
use crate::{Paths, Result};

/// Time enough to read the message, find the phone and try again.
const RETURN_WITHIN: Time = 15 * MINUTE;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer {
    /// Not checked yet: whoever typed it had passed no first factor.
    Typed(String),
    /// The prompt got an empty line.
    Skipped,
    Proved,
}

#[derive(Serialize, Deserialize)]
struct Kept {
    connection: ProcessId,
    uid: Option<u32>,
    answer: Answer,
}

fn answer_path(paths: &Paths, connection: ProcessId) -> PathBuf {
    let ProcessId { pid, start } = connection;
    paths.door().join(format!("answers/{pid}-{start}"))
}

fn held_path(paths: &Paths, uid: u32, origin: Origin) -> PathBuf {
    let origin = fingerprint(origin.to_string().as_bytes());
    paths.door().join(format!("held/{uid}-{origin:016x}"))
}

/// Removes the notes that are of no more use. Strangers cause them, so this bounds them.
fn prune(directory: &Path, is_over: impl Fn(&Path) -> bool) {
    for name in files::list(directory).unwrap_or_default() {
        let other = directory.join(name);
        if is_over(&other) {
            let _ = fs::remove_file(other);
        }
    }
}

/// Those of connections that have ended. One may be an unspent code, or a password typed by habit.
pub(super) fn forget_answers(paths: &Paths) {
    let is_open = |kept: Kept| kept.connection.is_alive();
    prune(&paths.door().join("answers"), |it| {
        !note::read(it).is_ok_and(|it| it.is_some_and(is_open))
    });
}

/// `uid` is `None` for a name that is no account.
pub fn keep(paths: &Paths, connection: ProcessId, uid: Option<u32>, answer: Answer) -> Result<()> {
    let path = answer_path(paths, connection);
    forget_answers(paths);
    let kept = Kept {
        connection,
        uid,
        answer,
    };
    note::overwrite(&path, &kept)
}

pub fn kept(paths: &Paths, connection: ProcessId, uid: Option<u32>) -> Option<Answer> {
    let kept: Kept = note::read(&answer_path(paths, connection)).ok()??;
    (kept.uid == uid).then_some(kept.answer)
}

pub fn take(paths: &Paths, connection: ProcessId, uid: u32) -> Option<Answer> {
    let answer = kept(paths, connection, Some(uid))?;
    let _ = fs::remove_file(answer_path(paths, connection));
    Some(answer)
}

/// A login was held, and its owner is likely to come back with a code.
pub fn expect_return(paths: &Paths, uid: u32, origin: Origin, now: Time) -> Result<()> {
    let path = held_path(paths, uid, origin);
    prune(&paths.door().join("held"), |other| !is_recent(other, now));
    note::overwrite(&path, &now)
}

pub fn is_expected(paths: &Paths, uid: u32, origin: Origin, now: Time) -> bool {
    is_recent(&held_path(paths, uid, origin), now)
}

pub fn has_returned(paths: &Paths, uid: u32, origin: Origin) {
    let _ = fs::remove_file(held_path(paths, uid, origin));
}

fn is_recent(path: &Path, now: Time) -> bool {
    matches!(note::read::<Time>(path), Ok(Some(held)) if (0..RETURN_WITHIN).contains(&now.saturating_sub(held)))
}
