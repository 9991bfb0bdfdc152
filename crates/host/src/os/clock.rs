//! The time that decisions use, which a wild jump of the wall clock does not move.

use std::os::unix::fs::MetadataExt;
use std::sync::atomic::{AtomicU64, Ordering};

use nix::time::{ClockId, clock_gettime};
use tarbac_model::{DAY, LocalTime, MINUTE, Time};

use super::unique::wall;
pub use super::unique::{is_own_id, one_time_in, unique_id};
use crate::{Paths, log, stored};

/// A year's jump would fade every admin's standing, or revive expired grants.
const WILD_JUMP: Time = 30 * DAY;
/// A host without a battery boots before this date, and its first correction is no jump.
const EARLIEST_BELIEVABLE: Time = 1_767_225_600;

/// Follows the wall clock unless it has jumped since boot by more than a correction could.
pub fn now(paths: &Paths) -> Time {
    let wall = Time::try_from(wall().as_secs()).unwrap_or(Time::MAX);
    let Ok(uptime) = clock_gettime(ClockId::CLOCK_BOOTTIME).map(|time| time.tv_sec()) else {
        return wall;
    };
    let anchor = paths.clock_anchor();
    let Ok(Some(booted)) = stored::read_note::<Time>(&anchor) else {
        if wall >= EARLIEST_BELIEVABLE {
            doubt_boot(paths, wall, uptime);
            let _ = stored::write_note(&anchor, &wall.saturating_sub(uptime));
        }
        return wall;
    };
    let steady = booted.saturating_add(uptime);
    let is_correction = || {
        let resumed = stored::read_note::<Time>(&paths.clock_before_boot());
        resumed
            .is_ok_and(|time| time.is_some_and(|time| is_near(wall, time.saturating_add(uptime))))
    };
    if is_near(wall, steady) || is_correction() {
        return wall;
    }
    static LAST_WARNED: AtomicU64 = AtomicU64::new(u64::MAX);
    let hour = uptime.unsigned_abs() / 3600;
    if LAST_WARNED.swap(hour, Ordering::Relaxed) != hour {
        log::warning(&format!(
            "the clock has jumped by {} days since boot and is not believed; if it is right, remove {}",
            wall.saturating_sub(steady) / DAY,
            anchor.display()
        ));
    }
    steady
}

fn is_near(one: Time, other: Time) -> bool {
    one.abs_diff(other) <= WILD_JUMP.unsigned_abs()
}

/// A boot far from the last record is a long pause or a wrong clock. Nothing here can tell which,
/// so it is believed, and so is a later correction back to about the time of that record.
fn doubt_boot(paths: &Paths, wall: Time, uptime: Time) {
    let last = std::fs::metadata(paths.account_snapshots()).map(|directory| directory.mtime());
    if let Ok(last) = last
        && !is_near(wall, last)
        && stored::write_note(&paths.clock_before_boot(), &last.saturating_sub(uptime)).is_ok()
    {
        log::warning(&format!(
            "the clock is {} days from the last record; if it is wrong, set it before anyone logs in",
            wall.saturating_sub(last) / DAY
        ));
    }
}

/// The host's own zone. `TZ` is the caller's to set, and is never read.
pub fn local_time(now: Time) -> LocalTime {
    let zone = std::fs::read("/etc/localtime").ok();
    let zone = zone.and_then(|data| tz::TimeZone::from_tz_data(&data).ok());
    let offset = zone.and_then(|zone| Some(zone.find_local_time_type(now).ok()?.ut_offset()));
    let local = now.saturating_add(offset.unwrap_or(0).into());
    // 1 January 1970 was a Thursday.
    LocalTime {
        weekday: (local.div_euclid(DAY) + 3).rem_euclid(7) as u8,
        minute: (local.rem_euclid(DAY) / MINUTE) as u16,
    }
}
