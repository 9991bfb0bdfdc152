//! Ids that need no counter and no lock.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use tarbac_model::Time;
use tarbac_model::text::fingerprint;

pub(crate) fn wall() -> Duration {
    (SystemTime::now().duration_since(UNIX_EPOCH)).unwrap_or_default()
}

/// Never the same twice on this host. Ids made in one second sort in the order of their making.
pub fn unique_id() -> String {
    static LAST: AtomicU64 = AtomicU64::new(0);
    let nanoseconds = u64::try_from(wall().as_nanos()).unwrap_or_default();
    let after = |last: u64| nanoseconds.max(last.saturating_add(1));
    let last = LAST.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |l| Some(after(l)));
    let stamp = after(last.unwrap_or_default());
    format!("{stamp:016x}-{:x}", std::process::id())
}

/// An id that sorts after `earlier`, even if the clock has been set back since.
pub(crate) fn unique_id_after(earlier: &str) -> String {
    let id = unique_id();
    match nanoseconds_of(earlier).filter(|_| id.as_str() <= earlier) {
        Some(stamp) => format!("{:016x}-{:x}", stamp.saturating_add(1), std::process::id()),
        None => id,
    }
}

fn nanoseconds_of(id: &str) -> Option<u64> {
    u64::from_str_radix(id.split_once('-')?.0, 16).ok()
}

/// Whether this process made the id.
pub fn is_own_id(id: &str) -> bool {
    (id.split_once('-')).is_some_and(|(_, pid)| pid == format!("{:x}", std::process::id()))
}

pub(crate) fn time_of_id(id: &str) -> Option<Time> {
    Duration::from_nanos(nanoseconds_of(id)?)
        .as_secs()
        .try_into()
        .ok()
}

/// Spreads a chore over many callers, who share no counter.
pub fn one_time_in(times: u32) -> bool {
    (fingerprint(unique_id().as_bytes()) >> 16).is_multiple_of(times.into())
}
