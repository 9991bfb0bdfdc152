//! Putting events into the spool.

use tarbac_model::trust::{Event, Fact};

use super::{AccountEvent, Note, OriginEvent, Queue, lost, notes_in, order};
use crate::formats::row;
use crate::os::unique::{one_time_in, unique_id};
use crate::{Identity, Paths, Result};

/// With the daemon away, a shard of origins' events is cut back to its newest this many.
const ORIGIN_SHARD_LIMIT: usize = 1024;
/// Listing a full shard costs more than all else in a failure, so only one in this many does.
const ORIGIN_SHARD_CHECKS: u32 = 32;

/// Reports an event of this account. It counts from the next decision on.
pub fn report(paths: &Paths, who: &Identity, mut event: Event) -> Result<()> {
    let id = order::place(paths, &who.name, &mut event);
    let (user, uid) = (who.name.clone(), who.uid);
    let event = AccountEvent { user, uid, event };
    let pushed = Queue::Accounts.push(paths, &who.name, &id, &row::of_event(&event));
    if let (Err(_), Fact::Failure { place }) = (&pushed, &event.event.fact) {
        lost::count_wrong_password(paths, &who.name, place.origin(), event.event.time);
    }
    pushed.map(drop)
}

pub fn report_origin(paths: &Paths, event: OriginEvent) -> Result<()> {
    let shard = Queue::Origins.push(paths, &event.0.to_string(), &unique_id(), &event)?;
    if !one_time_in(ORIGIN_SHARD_CHECKS) {
        return Ok(());
    }
    let notes = notes_in(&shard)?;
    let excess = notes.len().saturating_sub(ORIGIN_SHARD_LIMIT);
    notes.iter().take(excess).try_for_each(Note::remove)
}
