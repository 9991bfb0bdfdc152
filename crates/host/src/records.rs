//! What is known of an account or an origin: the daemon's snapshot, and the events since.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tarbac_model::text::{clipped, fingerprint};
use tarbac_model::trust::{Account, Fact, Profile, Settings, Source};
use tarbac_model::{Origin, Time};

use crate::paths::below;
use crate::spool::{AccountEvent, Note, Queue, SourceEvent};
use crate::{Identity, Paths, Result, stored};

const ATTEMPTS: usize = 4;
/// Up to this many notes are looked for one by one.
const CHEAPER_THAN_A_LISTING: usize = 2;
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
    below(&paths.account_snapshots(), file_name(user))
}

pub fn source_path(paths: &Paths, origin: Origin) -> PathBuf {
    (paths.source_snapshots()).join(file_name(&origin.to_string()))
}

/// Any name as one path component of its own.
pub(crate) fn file_name(name: &str) -> String {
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

/// Reads the notes before the snapshot: one that the daemon removes meanwhile is in the snapshot.
fn read<T: DeserializeOwned, E: DeserializeOwned>(
    paths: &Paths,
    queue: Queue,
    subject: &str,
    snapshot: &Path,
) -> Result<(Option<T>, Vec<E>)> {
    let mut attempts = 0;
    loop {
        let notes = queue.notes_of(paths, subject)?;
        let mut pending: Vec<(Note, E)> = Vec::with_capacity(notes.len());
        for note in notes {
            if let Some(event) = note.read()? {
                pending.push((note, event));
            }
        }
        let snapshot: Option<Snapshot<T>> = stored::read_file(snapshot)?;
        if let Some(snapshot) = snapshot.as_ref().filter(|_| !pending.is_empty()) {
            // After a backlog, both may run to thousands.
            let mut folded: BTreeSet<&str> = BTreeSet::new();
            folded.extend(snapshot.folded.iter().map(String::as_str));
            pending.retain(|(note, _)| !folded.contains(note.id.as_str()));
        }
        // A note that is gone by now may be in the snapshot unlisted. Under a flood the last
        // attempt counts such a note twice, which is safer than not at all.
        attempts += 1;
        let are_still_there = || -> Result<bool> {
            if pending.len() <= CHEAPER_THAN_A_LISTING {
                return Ok(pending.iter().all(|(note, _)| note.exists()));
            }
            // Both lists are in order.
            let mut left = queue.notes_of(paths, subject)?.into_iter();
            Ok((pending.iter()).all(|(note, _)| left.any(|other| other.id == note.id)))
        };
        if attempts == ATTEMPTS || are_still_there()? {
            let events = pending.into_iter().map(|(_, event)| event).collect();
            return Ok((snapshot.map(|snapshot| snapshot.record), events));
        }
    }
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
    let (record, mut events) =
        read::<AccountRecord, AccountEvent>(paths, Queue::Accounts, &who.name, &path)?;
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

pub fn source(paths: &Paths, origin: Origin, settings: &Settings) -> Result<Source> {
    let path = source_path(paths, origin);
    let (record, events) =
        read::<Source, SourceEvent>(paths, Queue::Sources, &origin.to_string(), &path)?;
    let mut source = record.unwrap_or_default();
    for event in events.into_iter().filter(|event| event.0 == origin) {
        event.apply_to(&mut source, settings);
    }
    Ok(source)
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
