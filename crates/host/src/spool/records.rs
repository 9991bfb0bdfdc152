//! What is known of an account or an origin: the daemon's snapshot, and the events since.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tarbac_model::text::{clipped, fingerprint};
use tarbac_model::trust::{Account, Fact, OriginFailures, Profile, Settings};
use tarbac_model::{Origin, Time};

use super::pending::Pending;
use super::{AccountEvent, OriginEvent, Queue};
#[allow(deprecated)]
pub use crate::deprecated::{source, source_path};
use crate::{Identity, Paths, Result, stored};

const ATTEMPTS: usize = 3;
/// An account's backlog is thinned only past this many notes: the daemon has long been away.
const BACKLOG_LIMIT: usize = 2048;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Snapshot<T> {
    pub record: T,
    /// The ids of every note that is in `record` and may still be in the spool.
    pub folded: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AccountRecord {
    pub user: String,
    pub uid: u32,
    pub account: Account,
}

pub fn account_path(paths: &Paths, user: &str) -> PathBuf {
    paths.account_snapshots().join(file_name(user))
}

pub fn origin_path(paths: &Paths, origin: Origin) -> PathBuf {
    (paths.origin_snapshots()).join(file_name(&origin.to_string()))
}

/// Any name as one path component of its own.
pub fn file_name(name: &str) -> String {
    const LONGEST: usize = 200;
    let mut safe = String::new();
    for byte in name.bytes() {
        if byte.is_ascii_alphanumeric() || (b"._-@:".contains(&byte) && !safe.is_empty()) {
            safe.push(byte.into());
        } else {
            let _ = write!(safe, "%{byte:02x}");
        }
    }
    if safe.len() > LONGEST {
        return format!(
            "{}~{:x}",
            clipped(&safe, LONGEST),
            fingerprint(name.as_bytes())
        );
    }
    safe
}

/// A record, and the events that it does not hold yet.
type Known<T, E> = (Option<T>, Vec<E>);

fn read<T: DeserializeOwned, E: DeserializeOwned>(
    pending: &Pending,
    path: &Path,
) -> Result<Known<T, E>> {
    for _ in 0..ATTEMPTS {
        let (snapshot, checksum) = stored::read_with_checksum(path)?.unzip();
        let (record, folded) = parts(snapshot);
        // The daemon removes no note before it has put in place a snapshot that holds it.
        if let Some(events) = pending.events_except(&folded)?
            && stored::checksum_of(path)? == checksum
        {
            return Ok((record, events));
        }
    }
    read_notes_first(pending, path)
}

/// For a reader whom the daemon keeps overtaking. A note that it folds and forgets meanwhile counts
/// twice, which is safer than not at all.
fn read_notes_first<T: DeserializeOwned, E: DeserializeOwned>(
    pending: &Pending,
    path: &Path,
) -> Result<Known<T, E>> {
    let mut events: Vec<(E, String)> = Vec::new();
    for note in pending.notes()? {
        events.extend(note.read()?.zip(Some(note.id)));
    }
    let (record, folded) = parts(stored::read_file(path)?);
    events.retain(|(_, id)| folded.binary_search(id).is_err());
    Ok((record, events.into_iter().map(|(event, _)| event).collect()))
}

/// The record, and its notes' ids in order: after a backlog there may be thousands to look among.
fn parts<T>(snapshot: Option<Snapshot<T>>) -> (Option<T>, Vec<String>) {
    let Some(Snapshot { record, mut folded }) = snapshot else {
        return (None, Vec::new());
    };
    folded.sort();
    (Some(record), folded)
}

/// The account as of this moment. What was recorded under another uid is somebody else's.
pub fn account(paths: &Paths, who: &Identity, profile: &Profile) -> Result<Account> {
    account_and_succession(paths, who, profile).map(|(account, _)| account)
}

/// Also says whether the snapshot is still that of the name's last owner.
pub(crate) fn account_and_succession(
    paths: &Paths,
    who: &Identity,
    profile: &Profile,
) -> Result<(Account, bool)> {
    let path = account_path(paths, &who.name);
    let pending = Queue::Accounts.pending_for(paths, &who.name);
    let (record, mut events) = read::<AccountRecord, AccountEvent>(&pending, &path)?;
    let had_other_uid = record.as_ref().is_some_and(|record| record.uid != who.uid);
    let record = record.filter(|_| !had_other_uid);
    let mut account = record.map(|record| record.account).unwrap_or_default();
    events.retain(|pending| pending.user == who.name && pending.uid == who.uid);
    events.sort_by_key(|pending| pending.event.time);
    for pending in &events {
        account.apply(&pending.event, profile);
    }
    Ok((account, had_other_uid))
}

pub fn origin_failures(
    paths: &Paths,
    origin: Origin,
    settings: &Settings,
) -> Result<OriginFailures> {
    let path = origin_path(paths, origin);
    let pending = Queue::Origins.pending_for(paths, &origin.to_string());
    let (record, events) = read::<OriginFailures, OriginEvent>(&pending, &path)?;
    let mut failures = record.unwrap_or_default();
    for event in events.into_iter().filter(|event| event.0 == origin) {
        event.apply_to(&mut failures, settings);
    }
    Ok(failures)
}

pub fn has_backlog(paths: &Paths, who: &Identity) -> Result<bool> {
    Ok(Queue::Accounts.notes_of(paths, &who.name)?.len() > BACKLOG_LIMIT)
}

/// Drops the wrong passwords that can no longer change a decision: between any two other events,
/// all but the newest few from strangers and from each familiar origin.
pub fn thin_backlog(paths: &Paths, who: &Identity, profile: &Profile, now: Time) -> Result<()> {
    let account = account(paths, who, profile)?;
    let enough = profile.settings.guessing_failures.saturating_mul(2);
    let mut kept: BTreeMap<Option<Origin>, u32> = BTreeMap::new();
    for note in Queue::Accounts.notes_of(paths, &who.name)?.iter().rev() {
        let fact = note.read::<AccountEvent>()?.map(|note| note.event.fact);
        let Some(Fact::Failure { place }) = fact else {
            kept.clear();
            continue;
        };
        let familiar = account.is_familiar(place, now, profile);
        let count = kept.entry(familiar.then(|| place.origin())).or_default();
        *count += 1;
        if *count > enough {
            note.remove()?;
        }
    }
    Ok(())
}
