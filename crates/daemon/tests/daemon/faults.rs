//! Damage to each kind of file, and the way back.

use std::fs;
use std::os::unix::fs::symlink;

use tarbac_host::records;
use tarbac_host::spool::{self, OriginEvent, Queue};
use tarbac_model::Place;
use tarbac_model::trust::{Change, Settings};
use tarbac_store::backup;
use tarbac_store::control::{self, Order};

use crate::site::{HOME, Site, alice, by_admin, files_named, login, person, wait_until};

/// alice has logged in once and is suspended.
fn with_a_record() -> Site {
    let site = Site::running();
    site.report(&alice(), login(HOME));
    site.report(&alice(), by_admin(Change::Suspend));
    site.folded();
    site
}

fn restore(site: &Site) {
    backup::stage(&site.paths, &site.path("saved")).unwrap();
    control::ask(&site.paths, &Order::Restore).unwrap();
}

#[test]
fn a_snapshot_that_is_damaged_replaced_or_deleted_is_rebuilt_at_once() {
    let site = with_a_record();
    let (path, whole) = (site.snapshot(&alice()), site.account(&alice()));
    let harms: [&dyn Fn(); 4] = [
        &|| fs::write(&path, "1 0\n{").unwrap(),
        &|| fs::remove_file(&path).unwrap(),
        &|| site.write("var/lib/tarbac/accounts/alice", ""),
        &|| fs::rename(site.paths.account_snapshots(), site.path("moved")).unwrap(),
    ];
    for harm in harms {
        harm();
        wait_until("it is rebuilt", || {
            fs::read(&path).is_ok_and(|bytes| bytes.len() > 100)
        });
        assert_eq!(site.account(&alice()), whole);
    }
}

#[test]
fn a_snapshot_that_a_power_cut_left_behind_is_rebuilt_at_the_start() {
    let mut site = with_a_record();
    let old = fs::read(site.snapshot(&alice())).unwrap();
    site.report(&alice(), login(HOME));
    site.folded();
    site.kill();
    fs::write(site.snapshot(&alice()), old).unwrap();
    site.start();
    assert_eq!(site.account(&alice()).logins(), 2);
}

#[test]
fn a_damaged_note_is_set_aside_and_the_others_are_folded() {
    let mut site = Site::new();
    site.report(&alice(), login(HOME));
    let notes = Queue::Accounts.notes_of(&site.paths, "alice").unwrap();
    symlink("1 {\"user\":", format!("{}0", notes[0].path.display())).unwrap();
    site.start();
    assert_eq!(site.account(&alice()).logins(), 1);
    let kept = files_named(&site.path("var/lib/tarbac/unreadable"), "");
    assert_eq!(kept.len(), 1);
}

#[test]
fn a_damaged_database_is_kept_as_it_is_and_the_snapshots_seed_a_new_one() {
    let mut site = with_a_record();
    let (origin, settings) = (Place::from_remote_host("::2").origin(), Settings::default());
    spool::report_origin(&site.paths, OriginEvent(origin, site.now(), 0, false)).unwrap();
    let source = records::origin_failures(&site.paths, origin, &settings).unwrap();
    let harms: [fn(&mut Vec<u8>); 3] = [
        |bytes| bytes[..100].fill(b'x'),
        |bytes| bytes[4096..].fill(7),
        |bytes| bytes.truncate(9000),
    ];
    for (round, harm) in harms.into_iter().enumerate() {
        site.stop();
        let mut bytes = fs::read(site.paths.database()).unwrap();
        harm(&mut bytes);
        fs::write(site.paths.database(), &bytes).unwrap();
        site.report(&alice(), login(HOME));
        site.start();

        let mut kept = files_named(&site.paths.state, "tarbac.db.damaged-");
        kept.retain(|path| {
            !["-wal", "-shm"]
                .iter()
                .any(|end| path.to_str().unwrap().ends_with(end))
        });
        assert_eq!(kept.len(), round + 1);
        assert_eq!(fs::read(&kept[round]).unwrap(), bytes);
        let account = site.account(&alice());
        assert!(account.suspension().is_some());
        assert_eq!(account.logins(), round as u64 + 2);
        assert_eq!(site.refolded(&alice()), account);
        assert_eq!(
            site.database().origin_record(origin),
            Ok(Some(source.clone()))
        );
    }
}

#[test]
fn a_database_that_is_deleted_under_the_daemon_is_made_again() {
    let site = with_a_record();
    fs::remove_file(site.paths.database()).unwrap();
    site.report(&alice(), login(HOME));
    site.folded();
    assert_eq!(site.refolded(&alice()).logins(), 2);
}

#[test]
fn the_socket_answers_while_nothing_can_be_stored_and_no_event_is_lost() {
    let mut site = Site::new();
    fs::create_dir_all(site.paths.database()).unwrap();
    site.report(&alice(), login(HOME));
    site.spawn();
    wait_until("the daemon names the fault", || {
        let answer = control::ask(&site.paths, &Order::Fold);
        answer.is_err_and(|cause| cause.to_string().contains("cannot be used"))
    });
    assert!(crate::socket::exchange(&site, b"x\n").contains("malformed"));
    fs::remove_dir(site.paths.database()).unwrap();
    site.folded();
    assert_eq!(site.events(&alice()).len(), 1);
}

#[test]
fn a_restore_brings_back_exactly_what_was_saved_with_the_daemon_up_or_down() {
    let mut site = with_a_record();
    let (bob, saved) = (person("bob", 61_002), site.account(&alice()));
    let events = site.events(&alice());
    assert_eq!(backup::write(&site.paths, &site.path("saved")), Ok(1));
    for is_down in [false, true] {
        site.report(&alice(), by_admin(Change::Resume));
        site.report(&bob, login(HOME));
        site.folded();
        if is_down {
            site.kill();
            restore(&site);
            site.start();
        } else {
            restore(&site);
        }
        assert_eq!(site.account(&alice()), saved);
        assert_eq!(site.events(&alice()), events);
        assert_eq!(site.account(&bob).logins(), 0);
    }
    assert!(!files_named(&site.paths.state, "tarbac.db.replaced-").is_empty());
}

#[test]
fn a_restore_does_not_revive_an_account_that_has_ended() {
    let site = with_a_record();
    backup::write(&site.paths, &site.path("saved")).unwrap();
    site.report(&alice(), tarbac_model::trust::Fact::Reset);
    site.folded();
    restore(&site);
    assert_eq!(site.account(&alice()).logins(), 0);
}

#[test]
fn what_is_no_whole_backup_is_refused() {
    let site = with_a_record();
    let file = site.path("saved");
    backup::write(&site.paths, &file).unwrap();
    let whole = fs::read(&file).unwrap();
    for bytes in [&b""[..], b"version = 1", &whole[..whole.len() / 2]] {
        fs::write(&file, bytes).unwrap();
        let refusal = backup::stage(&site.paths, &file).unwrap_err().to_string();
        assert!(refusal.contains("not a usable backup"), "{refusal}");
        assert!(!backup::is_staged(&site.paths));
    }
}

#[test]
fn a_backup_replaces_neither_the_database_nor_anything_that_is_no_file() {
    let site = with_a_record();
    symlink(site.path("elsewhere"), site.path("link")).unwrap();
    for (target, why) in [
        (site.paths.database(), "the database itself"),
        (site.paths.socket(), "not a regular file"),
        (site.path("link"), "not a regular file"),
    ] {
        let refusal = backup::write(&site.paths, &target).unwrap_err().to_string();
        assert!(refusal.contains(why), "{refusal}");
    }
}

#[test]
fn a_suspension_outlives_the_loss_of_the_write_ahead_log() {
    let mut site = with_a_record();
    control::ask(&site.paths, &Order::Fold).unwrap();
    site.kill();
    fs::remove_file(site.path("var/lib/tarbac/tarbac.db-wal")).unwrap();
    site.start();
    assert!(site.account(&alice()).suspension().is_some());
    assert_eq!(site.events(&alice()).len(), 2);
}

#[test]
fn a_database_that_is_moved_into_place_is_not_mixed_with_the_former_ones_log() {
    let site = with_a_record();
    backup::write(&site.paths, &site.path("saved")).unwrap();
    (0..3).for_each(|_| site.report(&alice(), login(HOME)));
    site.folded();
    fs::rename(site.path("saved"), site.paths.database()).unwrap();
    control::ask(&site.paths, &Order::Fold).unwrap();
    assert_eq!(site.events(&alice()).len(), 2);
    assert!(files_named(&site.paths.state, "tarbac.db.damaged-").is_empty());
}

#[test]
fn a_name_that_is_no_longer_text_is_damage_and_does_not_stop_the_folding() {
    let mut site = with_a_record();
    site.stop();
    let mut bytes = fs::read(site.paths.database()).unwrap();
    for at in 0..bytes.len() - 5 {
        if &bytes[at..at + 5] == b"alice" {
            bytes[at] |= 0x80;
        }
    }
    fs::write(site.paths.database(), bytes).unwrap();
    site.report(&alice(), login(HOME));
    site.start();
    assert_eq!(site.refolded(&alice()).logins(), 2);
}

#[test]
fn an_origins_failures_are_not_imported_again_after_the_database_is_lost() {
    let mut site = Site::new();
    let stamp = jiff::Timestamp::from_second(site.now() - 3600).unwrap();
    let line =
        format!("{stamp} h sshd[1]: Failed password for invalid user x from ::2 port 1 ssh2\n");
    site.write("var/log/auth.log", &line.repeat(6));
    site.start();
    let origin = Place::from_remote_host("::2").origin();
    let tally = site.database().origin_record(origin).unwrap();
    assert!(tally.is_some());
    site.stop();
    fs::remove_file(site.paths.database()).unwrap();
    site.start();
    assert_eq!(site.database().origin_record(origin).unwrap(), tally);
}
