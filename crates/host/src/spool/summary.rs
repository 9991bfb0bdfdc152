//! An account as its snapshot and its [sealed](super::sealed) notes leave it.
//!
//! It only saves work, and is used only while the snapshot and the segments are as it says.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tarbac_model::trust::Profile;

use super::pending::Pending;
use super::records::{AccountRecord, Known, account_path, file_name, fold, parts};
use super::{AccountEvent, Note, sealed};
use crate::{Paths, Result, stored};

#[derive(Serialize, Deserialize)]
struct Summary {
    /// The checksum of the snapshot that it starts from.
    snapshot: Option<u64>,
    /// That of the segments' directory.
    stamp: Stamp,
    segments: usize,
    /// A note that was being written as its shard was sealed can still land there.
    last_segment: Option<(PathBuf, Stamp)>,
    record: Option<AccountRecord>,
}

/// Changes when a directory gains or loses an entry.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Stamp {
    inode: u64,
    links: u64,
    size: u64,
    changed: (i64, i64),
}

pub(super) struct Summarised {
    pub known: Known<AccountRecord, AccountEvent>,
    pub snapshot_uid: Option<u32>,
}

impl Stamp {
    fn of(directory: &Path) -> Option<Self> {
        directory.metadata().ok().map(|about| Self {
            inode: about.ino(),
            links: about.nlink(),
            size: about.size(),
            changed: (about.ctime(), about.ctime_nsec()),
        })
    }
}

/// The record up to the last segment, and the events since. `None` if every note must be read
/// instead: there is no segment, or the daemon is at work. `unsealed` leaves the segments out.
pub(super) fn read(
    paths: &Paths,
    (user, profile): (&str, &Profile),
    unsealed: &Pending,
    may_save: bool,
) -> Result<Option<Summarised>> {
    let directory = sealed::directory(&unsealed.main);
    let Some(stamp) = Stamp::of(&directory) else {
        return Ok(None);
    };
    // These may be older than sealed ones.
    if !unsealed.elsewhere()?.is_empty() {
        return Ok(None);
    }
    let (snapshot_path, path) = (
        account_path(paths, user),
        paths.summaries().join(file_name(user)),
    );
    let (snapshot, checksum) = stored::read_with_checksum(&snapshot_path)?.unzip();
    let (record, folded) = parts::<AccountRecord>(snapshot);
    let snapshot_uid = record.as_ref().map(|record| record.uid);
    let saved = stored::read_file::<Summary>(&path).ok().flatten();
    let saved = saved.filter(|saved| saved.snapshot == checksum && saved.is_last_unchanged());
    let (summary, is_new) = match saved {
        Some(saved) if saved.stamp == stamp => (saved, false),
        saved => {
            let segments = sealed::segments(&unsealed.main)?;
            let (done, record) = match saved.filter(|saved| saved.covers_start_of(&segments)) {
                Some(saved) => (saved.segments, saved.record),
                None => (0, record),
            };
            let last = segments.last();
            let last_segment = last.and_then(|last| Some((last.clone(), Stamp::of(last)?)));
            let later = segments.get(done..).unwrap_or_default();
            let events = events_in(later, &unsealed.prefix, &folded)?;
            let summary = Summary {
                snapshot: checksum,
                stamp,
                segments: segments.len(),
                last_segment,
                record: fold(record, events, user, profile),
            };
            (summary, true)
        }
    };
    let Some(events) = unsealed.events_except(&folded)? else {
        return Ok(None);
    };
    if Stamp::of(&directory) != Some(stamp) || stored::checksum_of(&snapshot_path)? != checksum {
        return Ok(None);
    }
    if is_new && may_save {
        // Without it the next decision is only slower.
        let _ = stored::write_file(&path, &summary, false);
    }
    let known = (summary.record, events);
    Ok(Some(Summarised {
        known,
        snapshot_uid,
    }))
}

fn events_in(segments: &[PathBuf], prefix: &str, folded: &[String]) -> Result<Vec<AccountEvent>> {
    let notes = Note::in_order(sealed::notes(segments, prefix)?);
    let fresh = notes
        .iter()
        .filter(|note| folded.binary_search(&note.id).is_err());
    fresh.filter_map(|note| note.read().transpose()).collect()
}

impl Summary {
    fn is_last_unchanged(&self) -> bool {
        (self.last_segment.as_ref()).is_none_or(|(path, stamp)| Stamp::of(path) == Some(*stamp))
    }

    fn covers_start_of(&self, segments: &[PathBuf]) -> bool {
        let last = self.segments.checked_sub(1).and_then(|at| segments.get(at));
        last == self.last_segment.as_ref().map(|(path, _)| path)
    }
}
