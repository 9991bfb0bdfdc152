//! Sets aside the record of a name that leaves /etc/passwd, and gives it back if the same account returns.

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use nix::sys::inotify::{AddWatchFlags as Flags, InitFlags, Inotify};
use tarbac_host::{Identity, Paths, clock};
use tarbac_store::{Key, Moment, Result};

use super::entries::{Entries, Listing, Return};
use super::succession;
use crate::daemon::Daemon;
use crate::log;
use crate::writer::Transaction;

/// How often the file is read where it cannot be watched.
const UNWATCHED_PAUSE: Duration = Duration::from_secs(10);
/// A name that is back within this time was only caught in a rewrite.
const TIME_TO_SETTLE: Duration = Duration::from_millis(500);
/// Often enough to see both files between a `userdel` and a `useradd`.
const LOOK_EVERY: Duration = Duration::from_millis(2);

pub fn watch(daemon: &Daemon) {
    let inotify = Inotify::init(InitFlags::IN_CLOEXEC).ok().filter(|inotify| {
        let flags = Flags::IN_CLOSE_WRITE | Flags::IN_MOVED_TO;
        inotify.add_watch(&daemon.root.join("etc"), flags).is_ok()
    });
    // Read only once: a database that is restored or made anew knows another time's accounts.
    let mut entries = daemon.writer.call_until_ok(|writer| writer.change(load));
    loop {
        let (before, began, mut returns) = (entries.clone(), Instant::now(), Vec::new());
        loop {
            if let Some((listing, changed)) = read(&daemon.root) {
                returns.extend(entries.observe(&listing, &moment(&daemon.paths, changed)));
            }
            if !entries.is_unsettled() || began.elapsed() > TIME_TO_SETTLE {
                break;
            }
            thread::sleep(LOOK_EVERY);
        }
        if entries != before || entries.is_unsettled() {
            store(daemon, &mut entries, returns);
        }
        await_change(inotify.as_ref());
    }
}

fn load(tx: &mut Transaction) -> Result<Entries> {
    let uids = Entries::of_uids(tx.database.get(Key::LocalAccounts)?.unwrap_or_default());
    // An earlier release that has run since has kept only the uids up to date.
    let entries: Option<Entries> = tx.database.get(Key::LocalEntries)?;
    Ok((entries.filter(|entries| entries.uids() == uids.uids())).unwrap_or(uids))
}

fn await_change(inotify: Option<&Inotify>) {
    while let Some(Ok(events)) = inotify.map(Inotify::read_events) {
        let mut names = events.iter().map(|event| event.name.as_ref());
        if names.any(|name| name.is_none_or(|name| name == "passwd" || name == "shadow")) {
            return;
        }
    }
    thread::sleep(UNWATCHED_PAUSE);
}

/// The accounts, and since when they have been these. `None` for a file that is not whole.
fn read(root: &Path) -> Option<(Listing, Duration)> {
    let (mut file, mut bytes) = (File::open(root.join("etc/passwd")).ok()?, Vec::new());
    // Asked first: replacing the file moves this time on.
    let about = file.metadata().ok()?;
    file.read_to_end(&mut bytes).ok()?;
    let shadow = fs::read(root.join("etc/shadow")).unwrap_or_default();
    let listing = Listing::parse(&bytes, &shadow).filter(|_| about.len() == bytes.len() as u64)?;
    Some((listing, change_time(&about)))
}

fn change_time(file: &fs::Metadata) -> Duration {
    Duration::new(file.ctime().max(0) as u64, file.ctime_nsec() as u32)
}

pub fn last_changed(root: &Path) -> Option<Duration> {
    Some(change_time(&fs::metadata(root.join("etc/passwd")).ok()?))
}

/// A time by the wall clock, as a point among events. Those have another clock after a wild jump.
pub fn moment(paths: &Paths, wall: Duration) -> Moment {
    let wall_now = SystemTime::now().duration_since(UNIX_EPOCH);
    let ahead = wall_now.unwrap_or_default().as_secs() as i64 - clock::now(paths);
    let mut moment = Moment::new(wall.as_secs() as i64, wall.subsec_nanos());
    if ahead.abs() > tarbac_model::DAY {
        moment.time -= ahead;
    }
    moment
}

/// Sets aside the records of the accounts that have gone, and gives back those of `returns`.
fn store(daemon: &Daemon, entries: &mut Entries, returns: Vec<Return>) {
    let mut gone = Vec::new();
    entries.absent.retain(|name, absence| {
        if !absence.is_set_aside {
            match has_moved(daemon, name, absence.entry.uid) {
                Ok(true) => return false,
                Ok(false) => gone.push((name.clone(), absence.clone())),
                Err(cause) => {
                    log::error(&format!("{name} may have been deleted: {cause}"));
                    return true;
                }
            }
            absence.is_set_aside = true;
        }
        !absence.is_final
    });
    let entries = entries.clone();
    daemon.writer.call_until_ok(move |writer| {
        writer.catch_up()?;
        writer.change(|tx| {
            for (name, absence, uid) in &returns {
                let withdrawn = absence.is_set_aside.then_some(&absence.since);
                succession::give_back(tx, name, (absence.entry.uid, *uid), withdrawn)?;
            }
            for (name, absence) in &gone {
                // A record under the uid that the name has now is its new owner's already.
                let now = entries.present.get(name).map(|entry| entry.uid);
                let other_uid = now.filter(|uid| *uid != absence.entry.uid);
                if other_uid.is_none() || tx.database.uid_of(name)? != other_uid {
                    succession::withdraw(tx, name, &absence.since)?;
                }
            }
            tx.database.set(Key::LocalEntries, &entries)?;
            tx.database.set(Key::LocalAccounts, &entries.uids())
        })?;
        writer.change(|tx| {
            (returns.iter()).try_for_each(|(name, ..)| succession::trust_peers_again(tx, name))
        })
    });
}

/// Whether the same account now comes from a directory, such as LDAP.
fn has_moved(daemon: &Daemon, name: &str, uid: u32) -> tarbac_host::Result<bool> {
    // nscd would answer from its memory of the file.
    if !daemon.serves_this_host() || Path::new("/run/nscd/socket").exists() {
        return Ok(false);
    }
    let is_known = Identity::by_name(name)?.is_some_and(|who| who.uid == uid);
    let is_local = || read(&daemon.root).is_none_or(|(listing, _)| listing.has(name));
    Ok(is_known && !is_local())
}
