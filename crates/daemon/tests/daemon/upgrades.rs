//! Notes from a newer release than the daemon's, and notes that an older daemon set aside.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use tarbac_host::spool::{self, AccountEvent, Note, OriginEvent, Queue};
use tarbac_host::{Identity, records};
use tarbac_model::trust::{Change, Fact, Settings};
use tarbac_model::{Origin, Place};
use tarbac_store::control::{self, Order};
use tarbac_store::{Database, Key};

use crate::site::{HOME, Site, alice, by_admin, files_named, login, person, wait_until};

const UNREADABLE: [&str; 2] = ["var/lib/tarbac/unreadable", "run/tarbac/unreadable"];

fn notes_of(site: &Site, who: &Identity) -> Vec<Note> {
    Queue::Accounts.notes_of(&site.paths, &who.name).unwrap()
}

/// Returns the event's note. The daemon must be down.
fn report(site: &Site, seconds_ago: i64, who: &Identity, fact: Fact) -> Note {
    site.report_at(site.now() - seconds_ago, who, fact);
    notes_of(site, who).pop().unwrap()
}

fn origin() -> Origin {
    Place::from_remote_host("203.0.113.9").origin()
}

fn report_wrong_password(site: &Site) -> Note {
    spool::report_origin(&site.paths, OriginEvent(origin(), site.now(), 0, false)).unwrap();
    let notes = Queue::Origins.notes_of(&site.paths, &origin().to_string());
    notes.unwrap().pop().unwrap()
}

/// For a note that is not brief.
fn set_version(note: &Note, version: u32) {
    let target = fs::read_link(&note.path).unwrap();
    let (_, json) = target.to_str().unwrap().split_once(' ').unwrap();
    note.remove().unwrap();
    symlink(format!("{version} {json}"), &note.path).unwrap();
}

fn move_into(note: &Note, directory: &Path) -> PathBuf {
    let path = directory.join(note.path.file_name().unwrap());
    fs::create_dir_all(directory).unwrap();
    fs::rename(&note.path, &path).unwrap();
    path
}

fn set_aside(site: &Site, note: &Note) -> PathBuf {
    move_into(note, &site.path(UNREADABLE[0]))
}

fn unreadable(site: &Site) -> Vec<PathBuf> {
    let in_each = UNREADABLE.map(|directory| files_named(&site.path(directory), ""));
    in_each.concat()
}

#[test]
fn a_newer_note_and_its_accounts_later_ones_wait_for_a_daemon_that_reads_it() {
    let (mut site, bob) = (Site::new(), person("bob", 61_002));
    report(&site, 0, &alice(), login(HOME));
    let newer = report(&site, 0, &alice(), by_admin(Change::Resume));
    set_version(&newer, 999);
    // Order holds across the two spools.
    let later = report(&site, 0, &alice(), by_admin(Change::Suspend));
    let shard = later.path.parent().unwrap().file_name().unwrap();
    move_into(&later, &site.paths.spools()[1].join(shard));
    site.start();
    site.report(&alice(), login(HOME));
    site.report(&bob, login(HOME));
    control::ask(&site.paths, &Order::Fold).unwrap();
    assert_eq!(site.events(&alice()).len(), 1);
    assert_eq!(site.events(&bob).len(), 1);
    assert_eq!((site.notes(), unreadable(&site)), (3, vec![]));

    site.stop();
    set_version(&newer, 1);
    site.start();
    assert_eq!((site.notes(), site.events(&alice()).len()), (0, 4));
    assert!(site.account(&alice()).suspension().is_some());
}

#[test]
fn a_newer_note_of_an_origin_waits_too() {
    let mut site = Site::new();
    set_version(&report_wrong_password(&site), 999);
    report_wrong_password(&site);
    site.start();
    assert_eq!((site.notes(), unreadable(&site)), (2, vec![]));
    assert_eq!(site.database().origins().unwrap(), []);
}

#[test]
fn the_waiting_notes_of_a_deleted_account_do_not_pass_to_its_successor() {
    const ROOT: &str = "root:x:0:0::/root:/bin/sh\n";
    let mut site = Site::new();
    site.write(
        "etc/passwd",
        &format!("{ROOT}alice:x:61001:61001::/:/bin/sh\n"),
    );
    set_version(&report(&site, 0, &alice(), login(HOME)), 999);
    report(&site, 0, &alice(), login(HOME));
    site.start();
    wait_until("the daemon has read /etc/passwd", || {
        let known = site.database().get::<serde_json::Value>(Key::LocalAccounts);
        known.unwrap().is_some()
    });
    // The kernel stamps files by a clock that can be a tick behind the notes'.
    std::thread::sleep(std::time::Duration::from_millis(20));
    site.write("etc/passwd", ROOT);
    site.folded();
    assert_eq!(site.account(&alice()).logins(), 0);
}

#[test]
fn readable_notes_that_were_set_aside_count_once_after_a_start() {
    let (mut site, settings) = (Site::new(), Settings::default());
    let leave_notes = |site: &Site| {
        let of_account = [0, 1].map(|_| report(site, 0, &alice(), login(HOME)));
        let of_origin = [0, 1].map(|_| report_wrong_password(site));
        [of_account, of_origin].concat()
    };
    let ordinary = leave_notes(&site);
    for note in &ordinary {
        spool::allow_brief_notes(note.path.parent().unwrap());
    }
    let brief = leave_notes(&site);
    assert!(brief[3].path.to_str().unwrap().contains('='));
    let failures = records::origin_failures(&site.paths, origin(), &settings).unwrap();
    for (note, directory) in ordinary.iter().chain(&brief).zip(UNREADABLE.iter().cycle()) {
        move_into(note, &site.path(directory));
    }
    for _ in 0..2 {
        site.start();
        assert_eq!((site.notes(), unreadable(&site)), (0, vec![]));
        assert_eq!(site.account(&alice()).logins(), 4);
        assert_eq!(site.refolded(&alice()), site.account(&alice()));
        assert_eq!(
            records::origin_failures(&site.paths, origin(), &settings),
            Ok(failures.clone())
        );
        site.kill();
    }
}

#[test]
fn a_note_that_is_taken_back_goes_to_the_shard_that_logins_read() {
    let mut site = Site::new();
    // Behind a newer note each stays in the spool, where it can be seen.
    set_version(&report(&site, 0, &alice(), login(HOME)), 999);
    set_version(&report_wrong_password(&site), 999);
    let notes = [
        report(&site, 0, &alice(), login(HOME)),
        report_wrong_password(&site),
    ];
    for note in &notes {
        set_aside(&site, note);
    }
    site.start();
    assert!(notes.iter().all(|note| note.path.is_symlink()));
}

#[test]
fn a_note_that_was_counted_just_before_a_kill_is_not_counted_again() {
    let mut site = Site::new();
    let note = report(&site, 0, &alice(), login(HOME));
    let database = Database::open(&site.paths).unwrap();
    let AccountEvent { user, uid, event } = note.read().unwrap().unwrap();
    let policy = tarbac_model::Policy::default();
    // Under another id, as if the event had since gone into the checkpoint.
    (database.append(&user, uid, [("0", &event)], &policy.profile(&user))).unwrap();
    database.count_note("account alice", &note.id).unwrap();
    database.close();
    set_aside(&site, &note);
    site.start();
    assert_eq!((site.notes(), unreadable(&site)), (0, vec![]));
    assert_eq!(site.account(&alice()).logins(), 1);
}

#[test]
fn what_is_still_unreadable_stays_aside() {
    let mut site = Site::new();
    let [damaged, newer] = [0, 999].map(|version| {
        let note = report(&site, 0, &alice(), login(HOME));
        set_version(&note, version);
        note
    });
    let kept = [set_aside(&site, &damaged), set_aside(&site, &newer)];
    site.start();
    assert_eq!((site.notes(), unreadable(&site)), (0, kept.into()));
}

#[test]
fn a_note_that_is_taken_back_does_not_overrule_what_came_after_it() {
    for (old, new, is_suspended) in [
        (Change::Resume, Change::Suspend, true),
        (Change::Suspend, Change::Resume, false),
    ] {
        let site = after_taking_back(&alice(), by_admin(old), by_admin(new));
        assert_eq!(site.account(&alice()).suspension().is_some(), is_suspended);
        assert_eq!(site.events(&alice()).len(), 2);
    }
}

#[test]
fn a_former_owners_note_that_is_taken_back_leaves_the_record_alone() {
    let other_uid = person("alice", 61_009);
    let site = after_taking_back(&other_uid, login(HOME), by_admin(Change::Suspend));
    assert!(site.account(&alice()).suspension().is_some());
    let site = after_taking_back(&alice(), login(HOME), Fact::Reset);
    assert_eq!(site.account(&alice()).logins(), 0);
}

/// `old` is `who`'s, and was out of the way while alice's `new` was folded.
fn after_taking_back(who: &Identity, old: Fact, new: Fact) -> Site {
    let mut site = Site::new();
    let mut note = report(&site, 60, who, old);
    note.path = move_into(&note, &site.path("elsewhere"));
    site.report(&alice(), new);
    site.start();
    site.stop();
    set_aside(&site, &note);
    site.start();
    assert_eq!((site.notes(), unreadable(&site)), (0, vec![]));
    site
}
