//! Floods leave the stored state bounded, and what is known of real users whole.

use std::net::{IpAddr, Ipv4Addr};

use tarbac_host::spool::{self, OriginEvent};
use tarbac_host::{records, stored};
use tarbac_model::trust::{Event, Fact, Factor, Login, Proof, Settings};
use tarbac_model::{DAY, Method, Origin, Place, Policy};
use tarbac_store::{Database, MAX_EVENTS, MAX_ORIGINS, RECENT_FAILURES};

use crate::site::{HOME, Site, alice, failure, login, wait_until};

fn origin(number: u32) -> Origin {
    Origin::Network(IpAddr::V4(Ipv4Addr::from_bits((1 << 24) + (number << 8))))
}

/// Stores the facts as the daemon would, ten to a second.
fn store(site: &Site, facts: impl Iterator<Item = Fact>) -> Database {
    let (database, policy) = (Database::open(&site.paths).unwrap(), Policy::default());
    let began = site.now() - DAY;
    let event = |(number, fact): (i64, Fact)| {
        let time = began + number / 10;
        (format!("{number:016x}"), Event { time, fact })
    };
    let events: Vec<(String, Event)> = (0..).zip(facts).map(event).collect();
    for batch in events.chunks(9000) {
        let batch = batch.iter().map(|(id, event)| (id.as_str(), event));
        let append = || database.append("alice", alice().uid, batch, &policy.profile("alice"));
        database.transaction(append).unwrap();
    }
    database
}

#[test]
fn a_flood_of_failures_is_thinned_and_every_login_is_judged_as_before() {
    let site = Site::new();
    let flood = || (0..8000).map(|n| failure(&origin(n).place().to_string()));
    let guessed = flood().chain([login("198.51.100.1")]).chain(flood());
    let database = store(&site, [login(HOME)].into_iter().chain(guessed));

    let events = site.events(&alice());
    assert_eq!(events.len(), 1 + 20 + 1 + RECENT_FAILURES);
    let (account, refolded) = (database.account("alice"), site.refolded(&alice()));
    let account = account.unwrap().unwrap().account;
    assert_eq!(refolded.origins(), account.origins());
    assert_eq!(
        refolded.suspicion().unwrap().since,
        account.suspicion().unwrap().since
    );
}

#[test]
fn thinning_keeps_the_failures_that_a_held_login_or_a_proof_was_judged_by() {
    let site = Site::new();
    let (hotel, abroad) = ("198.51.100.1", Place::from_remote_host("203.0.113.1"));
    let flood = |count| (0..count).map(|n| failure(&origin(n).place().to_string()));
    let proof = Fact::Proof(Proof {
        place: Place::from_remote_host(hotel),
        credential: None,
        opened: None,
        factor: Factor::Code,
    });
    let held = Fact::Held(Login::new(abroad, Method::Password, "sshd"));
    let before = [login(HOME), proof]
        .into_iter()
        .chain((0..10).map(|_| failure(hotel)));
    store(
        &site,
        before.chain(flood(100)).chain([held]).chain(flood(4000)),
    );

    let events = site.events(&alice());
    assert_eq!(events.len(), 2 + 10 + 20 + 1 + RECENT_FAILURES);
    assert!(site.refolded(&alice()).suspicion().is_some());
}

#[test]
fn an_accounts_oldest_events_go_into_its_checkpoint_when_there_are_too_many() {
    let site = Site::new();
    let noise = (0..MAX_EVENTS + 3000).map(|_| Fact::PasswordChanged { suspect: true });
    store(&site, [login(HOME)].into_iter().chain(noise));
    assert_eq!(site.events(&alice()).len(), MAX_EVENTS);
    assert_eq!(site.refolded(&alice()).logins(), 1);
}

#[test]
fn a_flood_of_origins_is_bounded_and_does_not_hide_one_that_is_guessing() {
    let (site, settings) = (Site::running(), Settings::default());
    let fail =
        |origin, time| spool::report_origin(&site.paths, OriginEvent(origin, time, 0, false));
    (0..10).for_each(|_| fail(origin(0), site.now() - DAY).unwrap());
    (1..MAX_ORIGINS + 1000).for_each(|n| fail(origin(n), site.now()).unwrap());
    site.folded();

    let snapshots = stored::list(&site.paths.origin_snapshots()).unwrap();
    assert_eq!(snapshots.len() as u32, MAX_ORIGINS + 1);
    assert_eq!(site.database().origins().unwrap().len(), snapshots.len());
    let guesser = records::origin_failures(&site.paths, origin(0), &settings).unwrap();
    assert!(guesser.report(site.now(), &settings).is_some());
}

#[test]
fn an_origin_is_forgotten_once_its_failures_no_longer_count() {
    let site = Site::running();
    for (number, days) in [(0, 8), (1, 6)] {
        let event = OriginEvent(origin(number), site.now() - days * DAY, 0, false);
        spool::report_origin(&site.paths, event).unwrap();
    }
    site.folded();
    assert_eq!(site.database().origins(), Ok(vec![origin(1)]));
}

#[test]
fn a_snapshot_does_not_go_on_listing_a_floods_notes() {
    let mut site = Site::new();
    (0..300).for_each(|_| site.report(&alice(), failure(HOME)));
    site.start();
    wait_until("the list is empty", || {
        let snapshot = std::fs::read_to_string(site.snapshot(&alice())).unwrap();
        snapshot.contains("\"folded\":[]")
    });
    assert_eq!(site.database().all_counted_notes(), Ok(Vec::new()));
}

#[test]
fn a_shard_that_a_backlog_has_swollen_is_made_anew_and_goes_on_working() {
    let mut site = Site::new();
    let fail = |site: &Site| {
        let (time, fact) = (site.now(), failure(HOME));
        spool::report(&site.paths, &alice(), Event { time, fact }).unwrap();
    };
    (0..1000).for_each(|_| fail(&site));
    let notes = spool::Queue::Accounts.notes_of(&site.paths, "alice");
    let shard = notes.unwrap()[0].path.parent().unwrap().to_owned();
    let is_small = || shard.metadata().is_ok_and(|shard| shard.len() <= 16 << 10);
    site.start();
    wait_until("the shard is small", is_small);
    fail(&site);
    site.folded();
    assert_eq!(site.events(&alice()).len(), 1001);
}
