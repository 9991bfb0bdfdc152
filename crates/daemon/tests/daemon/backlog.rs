//! A backlog is sealed and summarised, which changes no decision and loses no event.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use tarbac_host::spool::{self, Note, Queue, sealed};
use tarbac_host::{Identity, Paths, SessionContext, State};
use tarbac_model::Policy;
use tarbac_model::trust::{Account, Change, Event, Fact, SessionFacts};

use crate::site::{HOME, Site, alice, by_admin, failure, login, wait_until};

fn decided(paths: &Paths, who: &Identity) -> Account {
    let context = SessionContext::without_session(SessionFacts::OFF_RECORD, None);
    let principal = State::open(paths).unwrap().principal(who, context);
    principal.unwrap().account
}

fn notes(site: &Site) -> Vec<Note> {
    Queue::Accounts.notes_of(&site.paths, "alice").unwrap()
}

fn await_empty_spool(site: &Site) {
    wait_until("the spool is empty", || {
        let mut shards = Queue::Accounts
            .shards(&site.paths.spools()[0])
            .collect::<Vec<_>>();
        shards.retain(|shard| !sealed::segments(shard).unwrap().is_empty());
        shards.is_empty() && site.notes() == 0
    });
}

#[test]
fn every_decision_on_a_backlog_is_that_of_its_events_and_the_daemon_folds_each_once() {
    let Some(mut site) = Site::with_policy("version = 1") else {
        return;
    };
    let (mut random, mut expected) = (fastrand::Rng::with_seed(3), Account::default());
    let (policy, began) = (Policy::default(), site.now() - 5000);
    for number in 0..1500 {
        let fact = match random.u8(..40) {
            0 => by_admin(Change::Suspend),
            1 => by_admin(Change::Resume),
            2 => by_admin(Change::Clear),
            3..20 => failure("203.0.113.9"),
            20..25 => login("203.0.113.9"),
            _ => login(HOME),
        };
        let time = began + number;
        site.report_at(time, &alice(), fact.clone());
        expected.apply(&Event { time, fact }, &policy.profile("alice"));
        if random.u8(..20) == 0 {
            assert_eq!(decided(&site.paths, &alice()), expected, "event {number}");
        }
        match number {
            300 => (site.start(), site.stop()).0,
            900 => fs::remove_dir_all(site.paths.summaries()).unwrap(),
            _ => {}
        }
    }
    assert!(site.notes() < 300 && notes(&site).len() == 1199);
    site.start();
    await_empty_spool(&site);
    assert_eq!(site.events(&alice()).len(), 1500);
    assert_eq!(decided(&site.paths, &alice()), expected);
}

#[test]
fn a_decision_reads_no_sealed_note_again_but_sees_one_that_lands_late() {
    let Some(site) = Site::with_policy("version = 1") else {
        return;
    };
    site.report(&alice(), by_admin(Change::Suspend));
    let (late, elsewhere) = (notes(&site).remove(0).path, site.path("elsewhere"));
    fs::rename(&late, &elsewhere).unwrap();
    for _ in 0..2 {
        (0..200).for_each(|_| site.report(&alice(), login(HOME)));
        decided(&site.paths, &alice());
    }
    let all = notes(&site);
    let (oldest, whole) = (&all[0].path, fs::read_link(&all[0].path).unwrap());
    fs::remove_file(oldest).unwrap();
    std::os::unix::fs::symlink("damage", oldest).unwrap();
    assert_eq!(decided(&site.paths, &alice()).logins(), 400);
    fs::remove_file(oldest).unwrap();
    std::os::unix::fs::symlink(whole, oldest).unwrap();

    // Directories are stamped by a coarse clock.
    thread::sleep(std::time::Duration::from_millis(20));
    fs::rename(
        &elsewhere,
        all[399].path.with_file_name(late.file_name().unwrap()),
    )
    .unwrap();
    assert!(decided(&site.paths, &alice()).suspension().is_some());
}

#[test]
fn a_shard_that_is_sealed_under_a_working_daemon_loses_nothing_and_counts_nothing_twice() {
    const EVENTS: usize = 4000;
    let Some(mut site) = Site::with_policy("version = 1") else {
        return;
    };
    site.start();
    // So that decisions take the daemon to be away.
    fs::remove_file(site.paths.pid_file()).unwrap();
    let (paths, time, is_over) = (site.paths.clone(), site.now(), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Relaxed) {
                decided(&paths, &alice());
            }
        });
        for _ in 0..EVENTS {
            let fact: Fact = login(HOME);
            spool::report(&paths, &alice(), Event { time, fact }).unwrap();
        }
        is_over.store(true, Relaxed);
    });
    await_empty_spool(&site);
    assert_eq!(site.events(&alice()).len(), EVENTS);
    assert_eq!(site.account(&alice()).logins(), EVENTS as u64);
}
