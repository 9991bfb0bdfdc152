//! Ends the record of a name that leaves /etc/passwd, so that its next owner inherits nothing.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use nix::sys::inotify::{AddWatchFlags as Flags, InitFlags, Inotify};
use tarbac_host::log::fields;
use tarbac_host::spool::Queue;
use tarbac_host::{Identity, Paths, clock, peers};
use tarbac_store::{Key, Moment, Result};

use crate::daemon::Daemon;
use crate::log;
use crate::writer::Transaction;

/// How often the file is read where it cannot be watched.
const UNWATCHED_PAUSE: Duration = Duration::from_secs(10);

type Accounts = BTreeMap<String, u32>;

pub fn watch(daemon: &Daemon) {
    let path = daemon.root.join("etc/passwd");
    let inotify = Inotify::init(InitFlags::IN_CLOEXEC).ok().filter(|inotify| {
        let flags = Flags::IN_CLOSE_WRITE | Flags::IN_MOVED_TO;
        inotify.add_watch(&daemon.root.join("etc"), flags).is_ok()
    });
    // Read only once: a database that is restored or made anew knows another time's accounts.
    let mut known: Option<Accounts> = (daemon.writer)
        .call_until_ok(|writer| writer.change(|tx| tx.database.get(Key::LocalAccounts)));
    loop {
        if let Some((accounts, changed)) = read(&path) {
            let at = moment(&daemon.paths, changed);
            known = Some(compare(daemon, &path, known, accounts, at));
        }
        await_change(inotify.as_ref());
    }
}

fn await_change(inotify: Option<&Inotify>) {
    while let Some(Ok(events)) = inotify.map(Inotify::read_events) {
        let mut names = events.iter().map(|event| event.name.as_ref());
        if names.any(|name| name.is_none_or(|name| name == "passwd")) {
            return;
        }
    }
    std::thread::sleep(UNWATCHED_PAUSE);
}

/// The accounts, and since when they have been these. `None` for a file that is not whole.
fn read(path: &Path) -> Option<(Accounts, Duration)> {
    let (mut file, mut bytes) = (File::open(path).ok()?, Vec::new());
    // Asked first: replacing the file moves this time on.
    let about = file.metadata().ok()?;
    file.read_to_end(&mut bytes).ok()?;
    let accounts = parse(&bytes);
    let is_whole = about.len() == bytes.len() as u64 && accounts.values().any(|uid| *uid == 0);
    is_whole.then_some((accounts, change_time(&about)))
}

/// Of two lines for one name the first counts, as in NSS.
fn parse(file: &[u8]) -> Accounts {
    let entry = |line: &str| {
        let mut fields = line.split(':');
        Some((fields.next()?.to_owned(), fields.nth(1)?.parse().ok()?))
    };
    let text = String::from_utf8_lossy(file);
    text.lines().rev().filter_map(entry).collect()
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

/// Ends the accounts that have gone, and returns those to compare with next.
fn compare(
    daemon: &Daemon,
    path: &Path,
    before: Option<Accounts>,
    mut accounts: Accounts,
    at: Moment,
) -> Accounts {
    if before.as_ref() == Some(&accounts) {
        return accounts;
    }
    let mut ended = Vec::new();
    for (name, uid) in before.unwrap_or_default() {
        if accounts.get(&name) == Some(&uid) {
            continue;
        }
        match has_moved(daemon, path, &name, uid) {
            Ok(true) => {}
            Ok(false) => ended.push(name),
            Err(cause) => {
                log::error(&format!("{name} may have been deleted: {cause}"));
                accounts.insert(name, uid);
            }
        }
    }
    let next = accounts.clone();
    daemon.writer.call_until_ok(move |writer| {
        writer.catch_up()?;
        writer.change(|tx| {
            (ended.iter()).try_for_each(|name| end_account(tx, name, &at))?;
            tx.database.set(Key::LocalAccounts, &accounts)
        })
    });
    next
}

/// Whether the same account now comes from a directory, such as LDAP.
fn has_moved(daemon: &Daemon, path: &Path, name: &str, uid: u32) -> tarbac_host::Result<bool> {
    // nscd would answer from its memory of the file.
    if !daemon.serves_this_host() || Path::new("/run/nscd/socket").exists() {
        return Ok(false);
    }
    let is_known = Identity::by_name(name)?.is_some_and(|who| who.uid == uid);
    let is_made_anew = || read(path).is_some_and(|(accounts, _)| accounts.contains_key(name));
    Ok(is_known && !is_made_anew())
}

pub fn end_account(tx: &mut Transaction, user: &str, at: &Moment) -> Result<()> {
    peers::note_predecessor(tx.paths, user)?;
    // Notes that are held for a newer release would otherwise be folded into the next owner's record.
    for note in Queue::Accounts.notes_of(tx.paths, user)? {
        if note.id < at.id {
            note.remove()?;
        }
    }
    let policy = tx.profiles.of(user)?;
    if tx.database.reset(user, at, &policy.profile(user))? {
        log::warning(&fields(&[
            ("event", "reset"),
            ("user", user),
            ("reason", "the account was deleted or made anew"),
        ]));
        tx.changed.users.insert(user.into());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_mutation_of_a_later_line_changes_an_earlier_account() {
        for line in tarbac_fuzz::mutants("ann:x:7:7:Ann:/home/ann:/bin/sh", &[":", "ann"], 2000) {
            let accounts = super::parse(&[b"ann:x:1000:1::/:\n", &line[..]].concat());
            assert_eq!(accounts.get("ann"), Some(&1000));
        }
    }
}
