//! Something goes missing, and no restriction goes with it.

use std::fs;
use std::thread::sleep;
use std::time::Duration;

use tarbac_host::{Identity, missing, records};
use tarbac_model::trust::{Account, Change, Fact, Misuse};
use tarbac_model::{DAY, Opinion, Policy};
use tarbac_store::control::{self, Order};
use tarbac_store::{Key, backup};

use crate::site::{HOME, Site, alice, by_admin, enrolment, failure, login, person, wait_until};

const ROOT: &str = "root:x:0:0::/root:/bin/sh\n";
const ALICE: &str = "alice:x:61001:61001::/home/alice:/bin/sh\n";
const GUESSER: &str = "203.0.113.9";

fn write_accounts(site: &Site, passwd: &str, hash: &str) {
    // The kernel stamps files by a clock that can be a tick behind the notes'.
    sleep(Duration::from_millis(20));
    site.write("etc/shadow", &format!("root:*:1\nalice:{hash}:1\n"));
    site.write("etc/passwd", &format!("{ROOT}{passwd}"));
}

fn restrict(site: &Site) {
    let misuse = Fact::Misuse {
        misuse: Misuse::SudoersRefusal,
        suspect: false,
    };
    let facts = [login(HOME), enrolment(Some("1a"))].into_iter();
    let facts = facts
        .chain(vec![failure(GUESSER); 10])
        .chain([login(GUESSER)]);
    for fact in facts
        .chain(vec![misuse; 10])
        .chain([by_admin(Change::Suspend)])
    {
        site.report(&alice(), fact);
    }
}

/// alice has credit, and every kind of restriction.
fn restricted() -> (Site, Account) {
    let mut site = Site::new();
    write_accounts(&site, ALICE, "$y$hers");
    restrict(&site);
    site.start();
    wait_until("the daemon has read /etc/passwd", || {
        (site.database().get::<serde_json::Value>(Key::LocalAccounts))
            .unwrap()
            .is_some()
    });
    let whole = site.account(&alice());
    (site, whole)
}

#[track_caller]
fn assert_only_restrictions(site: &Site, who: &Identity) {
    let (account, policy) = (site.account(who), Policy::default());
    let evidence = account.evidence(site.now(), &policy.profile("alice"));
    assert!(account.suspension().is_some() && account.suspicion().is_some());
    assert!(account.enrolled().is_some() && evidence.bad > 0.0);
    assert_eq!((account.logins(), evidence.good), (0, 0.0));
    assert!(account.origins().is_empty() && account.keys().is_empty());
}

fn await_withdrawal(site: &Site) {
    wait_until("it is set aside", || site.account(&alice()).logins() == 0);
}

fn bring_back(site: &Site, who: &Identity) -> tarbac_store::Result<()> {
    let (user, uid) = (who.name.clone(), who.uid);
    control::ask(&site.paths, &Order::BringBack { user, uid }).map(drop)
}

fn restore(site: &Site) {
    backup::stage(&site.paths, &site.path("saved")).unwrap();
    control::ask(&site.paths, &Order::Restore).unwrap();
}

#[test]
fn a_name_that_is_absent_for_a_while_keeps_its_restrictions_and_gets_all_back() {
    let (mut site, whole) = restricted();
    let events = site.events(&alice());
    for restarts in [false, true] {
        write_accounts(&site, "", "$y$hers");
        await_withdrawal(&site);
        assert_only_restrictions(&site, &alice());
        if restarts {
            site.stop();
        }
        write_accounts(&site, ALICE, "$y$hers");
        if restarts {
            site.start();
        }
        wait_until("it is back", || site.account(&alice()) == whole);
        assert_eq!(site.events(&alice()), events);
    }
}

#[test]
fn a_passwd_that_is_rewritten_in_place_many_times_costs_no_record() {
    let (site, whole) = restricted();
    for round in 0..300 {
        let torn = &ALICE[..round % ALICE.len()];
        fs::write(site.path("etc/passwd"), format!("{ROOT}{torn}")).unwrap();
        sleep(Duration::from_millis(if round % 100 == 0 { 50 } else { 1 }));
        fs::write(site.path("etc/passwd"), format!("{ROOT}{ALICE}")).unwrap();
    }
    write_accounts(&site, &format!("{ALICE}last:x:7:7::/:\n"), "$y$hers");
    wait_until("the daemon has read the last", || {
        let known: serde_json::Value = site.database().get(Key::LocalAccounts).unwrap().unwrap();
        known["last"] == 7
    });
    wait_until("it is whole", || site.account(&alice()) == whole);
}

#[test]
fn a_new_person_under_an_old_name_gets_no_credit_until_root_says_that_it_is_the_same() {
    let (site, whole) = restricted();
    backup::write(&site.paths, &site.path("saved")).unwrap();
    write_accounts(&site, "", "$y$hers");
    await_withdrawal(&site);
    write_accounts(&site, ALICE, "$y$another");
    restore(&site);
    assert_only_restrictions(&site, &alice());

    site.report(&alice(), by_admin(Change::Resume));
    bring_back(&site, &alice()).unwrap();
    let account = site.account(&alice());
    assert_eq!(
        (account.origins(), account.suspension()),
        (whole.origins(), None)
    );
    assert_eq!(site.refolded(&alice()), account);
    let refusal = bring_back(&site, &alice()).unwrap_err().to_string();
    assert!(refusal.contains("no record set aside"), "{refusal}");
}

#[test]
fn a_deleted_accounts_record_is_set_aside_and_can_be_brought_back() {
    let (site, whole) = restricted();
    site.report(&alice(), Fact::Reset);
    site.folded();
    assert_eq!(site.account(&alice()), Account::default());
    bring_back(&site, &alice()).unwrap();
    assert_eq!(site.account(&alice()), whole);
}

#[test]
fn another_uid_keeps_the_restrictions_whether_they_wait_in_the_spool_or_are_folded() {
    let (mut site, moved) = (Site::new(), person("alice", 61_009));
    restrict(&site);
    assert_only_restrictions(&site, &moved);
    site.start();
    assert_only_restrictions(&site, &moved);
    site.report(&moved, failure(HOME));
    let before = site.account(&moved);
    site.folded();
    assert_only_restrictions(&site, &moved);
    assert_eq!(
        (site.account(&moved), site.refolded(&moved)),
        (before.clone(), before)
    );
    bring_back(&site, &moved).unwrap();
    assert_eq!(site.account(&moved).logins(), 2);
}

#[test]
fn a_standing_that_root_has_set_stays_under_another_uid_only_if_it_is_a_restriction() {
    let (site, moved) = (Site::new(), person("alice", 61_009));
    for (set, stays) in [([0.9, 0.0, 0.1], false), ([0.0, 0.9, 0.1], true)] {
        let set = Opinion::try_from(set).unwrap();
        site.report(&alice(), by_admin(Change::Set(set)));
        assert_eq!(site.account(&moved).baseline(), stays.then_some(set));
    }
}

#[test]
fn a_record_follows_an_account_that_keeps_its_password_to_a_new_uid() {
    for is_used_at_once in [false, true] {
        let ((mut site, whole), moved) = (restricted(), person("alice", 61_009));
        site.stop();
        write_accounts(&site, &ALICE.replace("x:61001", "x:61009"), "$y$hers");
        if is_used_at_once {
            site.report(&moved, Fact::PasswordChanged { suspect: true });
        }
        site.start();
        wait_until("it has followed", || site.account(&moved) == whole);
    }
}

#[test]
fn records_that_are_missing_are_an_error_and_not_a_clean_slate() {
    let (mut site, whole) = restricted();
    let (paths, policy, away) = (site.paths.clone(), Policy::default(), site.path("away"));
    let read = || records::account(&paths, &alice(), &policy.profile("alice"));
    for gone in [site.snapshot(&alice()), paths.account_snapshots()] {
        site.stop();
        fs::rename(gone, site.path("gone")).unwrap();
        assert!(read().unwrap_err().to_string().contains("missing"));
        site.start();
        assert_eq!(read().as_ref(), Ok(&whole));
        let _ = fs::remove_file(site.path("gone"));
    }

    // A boot without the volume.
    missing::expect_records(&paths, false).unwrap();
    site.stop();
    fs::rename(&paths.state, &away).unwrap();
    fs::remove_dir_all(&paths.run).unwrap();
    site.spawn();
    wait_until("the daemon names the fault", || {
        let answer = control::ask(&paths, &Order::Fold);
        answer.is_err_and(|cause| cause.to_string().contains("records are missing"))
    });
    missing::expect_records(&paths, false).unwrap();
    site.report(&alice(), login(HOME));
    assert!(read().is_err() && !paths.state.exists());
    fs::rename(&away, &paths.state).unwrap();
    site.folded();
    assert!(read().unwrap().suspension().is_some());
    assert_eq!(read().unwrap().logins(), whole.logins() + 1);
}

#[test]
fn with_the_daemon_down_a_suspension_that_is_dated_earlier_outlasts_a_resume() {
    let mut site = Site::new();
    site.report(&alice(), by_admin(Change::Resume));
    site.report_at(site.now() - DAY, &alice(), by_admin(Change::Suspend));
    assert!(site.account(&alice()).suspension().is_some());
    site.start();
    assert!(site.refolded(&alice()).suspension().is_some());
}

#[test]
fn a_record_that_is_brought_back_after_an_edit_of_the_policy_is_not_judged_anew() {
    let Some(mut site) = Site::with_policy("version = 1") else {
        return;
    };
    restrict(&site);
    site.start();
    let whole = site.account(&alice());
    site.write(
        "etc/tarbac/policy.toml",
        "version = 1\ntrust.guessing_failures = 50",
    );
    let moved = person("alice", 61_009);
    site.report(&moved, Fact::PasswordChanged { suspect: true });
    site.folded();
    assert_only_restrictions(&site, &moved);
    bring_back(&site, &moved).unwrap();
    assert_eq!(site.account(&moved), whole);
}
