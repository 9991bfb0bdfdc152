//! An edit of the policy leaves the past alone, and a backup leaves other files alone.

use std::fs;

use tarbac_model::trust::{Event, Fact, Misuse};
use tarbac_model::{DAY, Policy};
use tarbac_store::{Database, Moment, StoredEvent, backup};

use crate::site::{HOME, Site, alice, failure, login};

const OFFICE: &str = "198.51.100.7";
const LISTED: &str = "version = 1\nhost.familiar_origins = ['198.51.100.0/24']";
const UNLISTED: &str = "version = 1";

/// Strangers fail against alice, and she then logs in at the office on each of 25 days.
fn a_month_under(policy: &str) -> Option<Site> {
    let mut site = Site::with_policy(policy)?;
    let began = site.now() - 26 * DAY;
    for stranger in 0..10 {
        site.report_at(began, &alice(), failure(&format!("203.0.{stranger}.1")));
    }
    for day in 1..=25 {
        site.report_at(began + day * DAY, &alice(), login(OFFICE));
    }
    site.start();
    site.stop();
    Some(site)
}

/// Has the whole past folded again under `policy`, and gives the standing and the suspicion.
fn after_a_late_event(site: &Site, policy: &str) -> (f64, bool) {
    let (misuse, suspect) = (Misuse::SudoersRefusal, false);
    let late = StoredEvent {
        id: "late".into(),
        event: Event {
            time: site.now() - 2 * DAY,
            fact: Fact::Misuse { misuse, suspect },
        },
        imported: false,
    };
    let (database, policy) = (Database::open(&site.paths).unwrap(), parsed(policy));
    let profile = policy.profile("alice");
    (database.insert_late("alice", alice().uid, &late, &profile)).unwrap();
    let account = database.account("alice").unwrap().unwrap().account;
    assert_eq!(account.recent_misuse(site.now(), &profile), 1);
    let standing = account.standing(site.now(), &profile).t();
    (standing, account.suspicion().is_some())
}

fn parsed(policy: &str) -> Policy {
    tarbac_policy::from_text(policy).unwrap()
}

#[test]
fn a_clean_login_stays_clean_after_an_edit_of_the_policy_and_a_late_event() {
    let stricter = format!("{UNLISTED}\ntrust.guessing_failures = 3");
    for (edited, is_from_an_earlier_release) in [(UNLISTED, false), (&stricter, true)] {
        let Some(mut site) = a_month_under(LISTED) else {
            return;
        };
        if is_from_an_earlier_release {
            let database = rusqlite::Connection::open(site.paths.database()).unwrap();
            let forgotten = database.execute("DELETE FROM meta WHERE key GLOB 'profiles *'", []);
            assert_eq!(forgotten, Ok(1));
            drop(database);
            site.start();
            site.stop();
        }
        let (standing, is_suspect) = after_a_late_event(&site, edited);
        assert!(standing > 0.85 && !is_suspect, "{standing}");
    }
}

#[test]
fn a_clean_login_stays_clean_when_its_record_is_set_aside_and_brought_back() {
    let Some(site) = a_month_under(LISTED) else {
        return;
    };
    let (database, policy) = (Database::open(&site.paths).unwrap(), parsed(UNLISTED));
    let (profile, uid, time) = (policy.profile("alice"), alice().uid, site.now());
    let account = || database.account("alice").unwrap().unwrap().account;
    let withdrawn = database.withdraw("alice", &Moment::new(time - 60, 0), &profile);
    assert_eq!((withdrawn, account().suspicion()), (Ok(true), None));
    let fact = failure(HOME);
    (database.append("alice", uid, [("since", &Event { time, fact })], &profile)).unwrap();
    database.bring_back("alice", uid, &profile).unwrap();
    assert_eq!((account().logins(), account().suspicion()), (25, None));
}

#[test]
fn a_suspect_login_stays_suspect_after_its_origin_is_listed() {
    let Some(site) = a_month_under(UNLISTED) else {
        return;
    };
    assert_eq!(after_a_late_event(&site, LISTED), (0.0, true));
}

#[test]
fn a_backup_replaces_an_earlier_backup_or_an_empty_file_and_no_other() {
    let site = Site::running();
    site.report(&alice(), login(HOME));
    site.folded();
    let (file, foreign) = (site.path("saved"), site.path("other.db"));
    fs::write(&file, "").unwrap();
    for _ in 0..2 {
        assert_eq!(backup::write(&site.paths, &file), Ok(1));
    }
    let other = rusqlite::Connection::open(&foreign).unwrap();
    other.execute_batch("CREATE TABLE precious (x)").unwrap();
    fs::write(&file, "notes\n").unwrap();
    for file in [file, foreign] {
        let before = fs::read(&file).unwrap();
        let refusal = backup::write(&site.paths, &file).unwrap_err().to_string();
        assert!(refusal.contains("is no backup"), "{refusal}");
        assert_eq!(fs::read(&file).unwrap(), before);
    }
}
