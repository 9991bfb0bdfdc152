//! Files of format 1, which every later release must open, and of a format that is yet to come.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;

use tarbac_host::records;
use tarbac_host::spool::{self, Queue};
use tarbac_model::trust::{Event, Settings};
use tarbac_model::{Place, Time};

use crate::site::{HOME, Site, alice, login, person};

/// The time of the fixture's last event.
const THEN: Time = 1_780_000_000;

/// In the database alice has three logins and is suspended; her note has a fourth. bob has two, in
/// a snapshot only. One origin is guessing.
fn format_1() -> Site {
    let site = Site::new();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1");
    let text = |name| fs::read_to_string(fixture.join(name)).unwrap();
    site.write("var/lib/tarbac/accounts/bob", &text("bob.snapshot"));
    fs::copy(fixture.join("tarbac.db"), site.paths.database()).unwrap();
    site.report(&alice(), tarbac_model::trust::Fact::Reset);
    let note = Queue::Accounts.notes_of(&site.paths, "alice").unwrap();
    note[0].remove().unwrap();
    symlink(text("alice.note"), &note[0].path).unwrap();
    site
}

#[test]
fn the_files_of_format_1_are_read() {
    let mut site = format_1();
    let origin = Place::from_remote_host("203.0.113.9").origin();
    let source = site.database().origin_record(origin).unwrap().unwrap();
    let guessing = source.report(THEN, &Settings::default());
    assert_eq!(guessing.unwrap().failures, 12);
    assert_eq!(site.events(&alice()).len(), 5);

    site.start();
    let account = site.account(&alice());
    assert_eq!((account.logins(), account.last_login()), (4, Some(THEN)));
    assert!(account.suspension().is_some());
    assert_eq!(site.refolded(&alice()), account);
    assert_eq!(site.refolded(&person("bob", 61_002)).logins(), 2);
}

#[test]
fn a_newer_database_or_snapshot_is_refused_untouched() {
    const USER_VERSION: usize = 63;
    for is_database in [true, false] {
        let site = format_1();
        let (path, at, two) = match is_database {
            true => (site.paths.database(), USER_VERSION, 2),
            false => (records::account_path(&site.paths, "bob"), 0, b'2'),
        };
        let mut bytes = fs::read(&path).unwrap();
        bytes[at] = two;
        fs::write(&path, &bytes).unwrap();
        let refused = site.command().output().unwrap();
        let said = String::from_utf8_lossy(&refused.stderr);
        assert!(said.contains("format 2 is newer"), "{said}");
        assert_eq!(refused.status.code(), Some(2));
        assert_eq!((fs::read(&path).unwrap(), site.notes()), (bytes, 1));
    }
}

#[test]
fn only_beside_a_daemon_that_reads_them_are_notes_written_in_the_brief_form() {
    let mut site = Site::running();
    let is_brief = |site: &Site| {
        let (time, fact) = (site.now(), login(HOME));
        spool::report(&site.paths, &alice(), Event { time, fact }).unwrap();
        let notes = Queue::Accounts.notes_of(&site.paths, "alice").unwrap();
        notes
            .iter()
            .any(|note| note.path.to_str().unwrap().contains('='))
    };
    site.kill();
    assert!(is_brief(&site));
    site.start();
    site.stop();
    assert!(!is_brief(&site));
}
