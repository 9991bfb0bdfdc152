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
use super::{AccountEvent, Note, OriginEvent, Queue, sealed, summary};
#[allow(deprecated)]
pub use crate::deprecated::{source, source_path};
use crate::{Identity, Paths, Result, log, missing, stored};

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
pub(super) type Known<T, E> = (Option<T>, Vec<E>);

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
    let mut events: BTreeMap<String, E> = BTreeMap::new();
    // Twice, for a note whose shard is sealed between its listing and its reading.
    for _ in 0..2 {
        for note in pending.notes()? {
            if !events.contains_key(&note.id)
                && let Some(event) = note.read()?
            {
                events.insert(note.id, event);
            }
        }
    }
    let (record, folded) = parts(stored::read_file(path)?);
    events.retain(|id, _| folded.binary_search(id).is_err());
    Ok((record, events.into_values().collect()))
}

/// The record, and its notes' ids in order: after a backlog there may be thousands to look among.
pub(super) fn parts<T>(snapshot: Option<Snapshot<T>>) -> (Option<T>, Vec<String>) {
    let Some(Snapshot { record, mut folded }) = snapshot else {
        return (None, Vec::new());
    };
    folded.sort();
    (Some(record), folded)
}

/// The account as of this moment. Of what was recorded under another uid, only the restrictions count.
pub fn account(paths: &Paths, who: &Identity, profile: &Profile) -> Result<Account> {
    account_and_succession(paths, who, profile, Purpose::Review).map(|(account, _)| account)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Changes nothing.
    Review,
    /// Leaves a backlog sealed and summarised for the next one. Strangers cannot cause it, so their
    /// wrong passwords stay where they are thinned.
    Decision,
}

/// Also says whether the snapshot is still that of the name's last owner.
pub(crate) fn account_and_succession(
    paths: &Paths,
    who: &Identity,
    profile: &Profile,
    purpose: Purpose,
) -> Result<(Account, bool)> {
    let (user, is_decision) = (who.name.as_str(), purpose == Purpose::Decision);
    let mut pending = Queue::Accounts.pending_for(paths, user).without_sealed();
    let summarised = |pending: &_| summary::read(paths, (user, profile), pending, is_decision);
    let ((record, events), snapshot_uid) = match summarised(&pending)? {
        Some(summarised) => (summarised.known, summarised.snapshot_uid),
        None => {
            pending.with_sealed = true;
            let known: Known<AccountRecord, _> = read(&pending, &account_path(paths, user))?;
            let uid = known.0.as_ref().map(|record| record.uid);
            (known, uid)
        }
    };
    if snapshot_uid.is_none() {
        missing::check_account(paths, user)?;
    }
    if is_decision {
        match sealed::seal_if_long(paths, &pending.main, pending.listed.get()) {
            Ok(true) => drop(summarised(&pending.without_sealed())),
            Ok(false) => {}
            Err(cause) => log::warning(&format!("a backlog cannot be sealed: {cause}")),
        }
    }
    let account = match fold(record, events, user, profile) {
        Some(record) if record.uid == who.uid => record.account,
        Some(record) => record.account.restrictions(profile),
        None => Account::default(),
    };
    Ok((account, snapshot_uid.is_some_and(|uid| uid != who.uid)))
}

/// Applies a user's events in order of time, as the daemon will.
pub(super) fn fold(
    mut record: Option<AccountRecord>,
    mut events: Vec<AccountEvent>,
    user: &str,
    profile: &Profile,
) -> Option<AccountRecord> {
    events.retain(|pending| pending.user == user);
    events.sort_by_key(|pending| pending.event.time);
    for AccountEvent { user, uid, event } in events {
        let record = record.get_or_insert_with(|| {
            let account = Account::default();
            AccountRecord { user, uid, account }
        });
        if record.uid != uid {
            (record.uid, record.account) = (uid, record.account.restrictions(profile));
        }
        record.account.apply(&event, profile);
    }
    record
}

pub fn origin_failures(
    paths: &Paths,
    origin: Origin,
    settings: &Settings,
) -> Result<OriginFailures> {
    let path = origin_path(paths, origin);
    let pending = Queue::Origins.pending_for(paths, &origin.to_string());
    let (record, events) = read::<OriginFailures, OriginEvent>(&pending, &path)?;
    if record.is_none() {
        missing::check_directory(paths, &paths.origin_snapshots())?;
    }
    let mut failures = record.unwrap_or_default();
    for event in events.into_iter().filter(|event| event.0 == origin) {
        event.apply_to(&mut failures, settings);
    }
    Ok(failures)
}

fn unsealed_notes(paths: &Paths, who: &Identity) -> Result<Vec<Note>> {
    Queue::Accounts
        .pending_for(paths, &who.name)
        .without_sealed()
        .notes()
}

pub fn has_backlog(paths: &Paths, who: &Identity) -> Result<bool> {
    Ok(unsealed_notes(paths, who)?.len() > BACKLOG_LIMIT)
}

/// Drops the wrong passwords that can no longer change a decision: between any two other events,
/// all but the newest few from strangers and from each familiar origin.
pub fn thin_backlog(paths: &Paths, who: &Identity, profile: &Profile, now: Time) -> Result<()> {
    let account = account(paths, who, profile)?;
    let enough = profile.settings.guessing_failures.saturating_mul(2);
    let mut kept: BTreeMap<Option<Origin>, u32> = BTreeMap::new();
    for note in unsealed_notes(paths, who)?.iter().rev() {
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
