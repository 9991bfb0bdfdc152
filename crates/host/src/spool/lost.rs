//! A tally of the events that no spool would take.
//!
//! The daemon makes the file while there is room, and it is written in place, which a full disk
//! allows. After the version come slots of a time and a count. Two subjects may share a slot, which
//! can only add to a doubt.

use std::fs::{File, OpenOptions};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use tarbac_model::text::fingerprint;
use tarbac_model::trust::{Account, Login, Profile};
use tarbac_model::{DAY, Origin, Time};

use crate::os::files;
use crate::{Paths, Result, clock, log};

/// How the log's line for a lost event begins.
pub const LOG_PREFIX: &str = "event=lost ";

const HEADER: &[u8; SLOT_BYTES] = b"1 lost events  \n";
const SLOT_BYTES: usize = 16;
const SLOTS: u64 = 256;
const TOTAL_SLOT: u64 = 1;
/// The console has slots of its own, which remote failures cannot fill.
const CONSOLE_SLOTS: std::ops::Range<u64> = 2..16;
const OTHER_SLOTS: std::ops::Range<u64> = 16..SLOTS;
/// After so long without a loss, a slot of wrong passwords starts again from 0.
const FORGOTTEN_AFTER: Time = 7 * DAY;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Losses {
    pub count: u64,
    pub last: Time,
}

struct Tally(File);

pub fn path(paths: &Paths) -> PathBuf {
    paths.run.join("lost")
}

/// Makes the file, unless it is there.
pub fn prepare(paths: &Paths) -> Result<()> {
    if path(paths).exists() {
        return Ok(());
    }
    let mut bytes = HEADER.to_vec();
    bytes.resize(SLOTS as usize * SLOT_BYTES, 0);
    files::replace(&path(paths), &bytes, false)
}

/// Whether this process could count a loss. If not, wrong passwords may have left no trace.
pub fn is_counted(paths: &Paths) -> bool {
    Tally::open(paths, true).is_some()
}

/// Since the boot.
pub fn total(paths: &Paths) -> Losses {
    (Tally::open(paths, false).map(|tally| tally.get(TOTAL_SLOT))).unwrap_or_default()
}

/// Logs and counts something of a user's or an origin's that could not be written.
pub fn report(paths: &Paths, subject: &str, reason: &str) {
    let fields = log::fields(&[("of", subject), ("reason", reason)]);
    log::error(&format!("{LOG_PREFIX}{fields}"));
    if let Some(tally) = Tally::open(paths, true) {
        tally.add(TOTAL_SLOT, clock::now(paths), Time::MIN);
    }
}

pub(super) fn count_wrong_password(paths: &Paths, user: &str, origin: Origin, time: Time) {
    if let Some(tally) = Tally::open(paths, true) {
        for slot in slots(user, origin) {
            tally.add(slot, time, time.saturating_sub(FORGOTTEN_AFTER));
        }
    }
}

/// Whether more wrong passwords than typos were lost, of those that would count against this login.
pub(crate) fn may_be_guessed(
    paths: &Paths,
    (user, account): (&str, &Account),
    login: &Login,
    now: Time,
    profile: &Profile,
) -> bool {
    let tally = (login.method.is_guessable()).then(|| Tally::open(paths, false));
    let Some(tally) = tally.flatten() else {
        return false;
    };
    let is_guessing = |slot: u64| {
        let Losses { count, last } = tally.get(slot);
        count > profile.settings.typos.into()
            && last > profile.settings.guessing_horizon(now)
            && Some(last) > account.password_cleared()
    };
    let mut slots = slots(user, login.place.origin());
    slots.next().is_some_and(is_guessing)
        || (slots.any(is_guessing) && !account.is_familiar(login.place, now, profile))
}

/// The slot of this user from this origin. For a remote one, then that of the user from anywhere.
fn slots(user: &str, origin: Origin) -> impl Iterator<Item = u64> {
    let among = |slots: std::ops::Range<u64>, key: &str| {
        slots.start + fingerprint(key.as_bytes()) % (slots.end - slots.start)
    };
    let slots = match origin {
        Origin::Local => vec![among(CONSOLE_SLOTS, user)],
        _ => vec![
            among(OTHER_SLOTS, &format!("{origin} {user}")),
            among(OTHER_SLOTS, user),
        ],
    };
    slots.into_iter()
}

impl Tally {
    fn open(paths: &Paths, for_writing: bool) -> Option<Self> {
        if for_writing && !files::may_write(SLOTS * SLOT_BYTES as u64) {
            return None;
        }
        let file = OpenOptions::new()
            .read(true)
            .write(for_writing)
            .open(path(paths));
        let (file, mut header) = (file.ok()?, [0; SLOT_BYTES]);
        file.read_exact_at(&mut header, 0).ok()?;
        (header == *HEADER).then_some(Self(file))
    }

    fn get(&self, slot: u64) -> Losses {
        let mut words = [[0; 8]; 2];
        let _ = (self.0).read_exact_at(words.as_flattened_mut(), slot * SLOT_BYTES as u64);
        let [last, count] = words;
        Losses {
            last: Time::from_le_bytes(last),
            count: u64::from_le_bytes(count),
        }
    }

    /// Of two that race, one may go uncounted.
    fn add(&self, slot: u64, time: Time, horizon: Time) {
        let Losses { count, last } = self.get(slot);
        let before = if last > horizon { count } else { 0 };
        let words = [time.to_le_bytes(), before.saturating_add(1).to_le_bytes()];
        let _ = (self.0).write_all_at(words.as_flattened(), slot * SLOT_BYTES as u64);
    }
}
