//! Learning from logs. The account is the one that runs the tests, since NSS must know it.

use std::fs;

use tarbac_history::{History, Source};
use tarbac_host::{peers, records, stored};
use tarbac_model::trust::{Change, Enrolment, Fact, Login, Settings};
use tarbac_model::{Credential, DAY, Method, Place, Policy, Time};
use tarbac_store::control::{self, Answer, Order};
use tarbac_store::import::{self, Summary};

use crate::site::{HOME, Site, by_admin, failure, files_named, login, myself, person};

const STRANGER: &str = "203.0.113.9";

fn line(time: Time, program: &str, message: &str) -> String {
    let (stamp, pid) = (jiff::Timestamp::from_second(time).unwrap(), time % 30_000);
    let message = message.replace("ME", &myself().name);
    format!("{stamp} host {program}[{pid}]: {message}\n")
}

fn accepted(time: Time, from: &str) -> String {
    let message = format!("Accepted password for ME from {from} port 22 ssh2");
    line(time, "sshd", &message)
}

fn failed(time: Time, user: &str) -> String {
    let message = format!("Failed password for {user} from {STRANGER} port 22 ssh2");
    line(time, "sshd", &message)
}

/// A login from home on each of these days before `now`, the earliest first.
fn daily(now: Time, days: std::ops::Range<Time>) -> String {
    (days.rev().map(|day| accepted(now - day * DAY, HOME))).collect()
}

fn try_import(site: &Site, log: &[u8]) -> tarbac_store::Result<Summary> {
    fs::write(site.path("given.log"), log).unwrap();
    let sources = [Source::from_argument(site.path("given.log"))];
    let history = History::open(&sources, import::options(None)).unwrap();
    let staged = import::stage(&site.paths, &sources, history)?;
    match control::ask(&site.paths, &Order::Import(staged.name.clone()))? {
        Some(Answer::Imported(summary)) => Ok(summary),
        other => panic!("{other:?}"),
    }
}

fn import(site: &Site, log: &str) -> Summary {
    try_import(site, log.as_bytes()).unwrap()
}

fn standing(site: &Site) -> f64 {
    let account = site.account(&myself());
    (account.standing(site.now(), &Policy::default().profile(""))).t()
}

fn failures_of_the_stranger(site: &Site) -> Option<u32> {
    let (origin, settings) = (Place::from_remote_host(STRANGER), Settings::default());
    let source = records::origin_failures(&site.paths, origin.origin(), &settings).unwrap();
    Some(source.report(site.now(), &settings)?.failures)
}

#[test]
fn the_first_start_imports_the_hosts_history_and_later_starts_do_not() {
    let mut site = Site::new();
    site.write("var/log/auth.log", &daily(site.now(), 1..41));
    site.start();
    assert!(standing(&site) >= 0.8);
    site.stop();
    site.write("var/log/auth.log.1", &daily(site.now(), 50..60));
    site.start();
    assert_eq!(site.account(&myself()).logins(), 40);
}

#[test]
fn a_second_import_changes_nothing() {
    let site = Site::running();
    let now = site.now();
    let guesses = (0..15).map(|n| failed(now - 900 + n, "ME") + &failed(now - 900 + n, "no-such"));
    let log = daily(now, 1..21) + &guesses.collect::<String>();
    assert_eq!(import(&site, &log).added, 35);
    let before = (site.account(&myself()), site.events(&myself()));

    let again = import(&site, &log);
    assert_eq!((again.added, again.already_known), (0, 35));
    assert_eq!((site.account(&myself()), site.events(&myself())), before);
    assert_eq!(failures_of_the_stranger(&site), Some(30));
    assert_eq!(site.database().users(), Ok(vec![myself().name]));
    assert!(files_named(&import::directory(&site.paths), "").is_empty());
}

#[test]
fn overlapping_logs_in_any_order_give_what_the_whole_gives() {
    let (whole, parts) = (Site::running(), Site::running());
    let now = whole.now();
    import(&whole, &daily(now, 1..61));
    for days in [1..25, 40..61, 20..45] {
        import(&parts, &daily(now, days));
    }
    assert_eq!(parts.events(&myself()), whole.events(&myself()));
    assert_eq!(parts.account(&myself()), whole.account(&myself()));
}

#[test]
fn an_import_of_more_failures_than_are_stored_is_not_counted_twice() {
    let site = Site::running();
    let now = site.now();
    let guesses: String = (0..7000).map(|n| failed(now - DAY + n, "ME")).collect();
    let log = guesses + &accepted(now - 600, STRANGER);
    import(&site, &log);
    let before = site.account(&myself());
    assert!(before.suspicion().is_some() && site.events(&myself()).len() < 5000);
    assert_eq!(import(&site, &log).added, 0);
    assert_eq!(site.account(&myself()), before);
}

#[test]
fn what_the_module_saw_counts_once_and_what_it_did_not_see_earns_nothing() {
    let site = Site::running();
    let (me, live) = (myself(), site.now() - 30 * DAY);
    site.report_at(live, &me, login(HOME));
    site.report_at(live + 500, &me, failure(STRANGER));
    site.report_at(live + 600, &me, by_admin(Change::Suspend));
    site.report_at(live + 700, &me, by_admin(Change::Resume));
    site.folded();
    let before = site.account(&me);

    let refusal = "ME : user NOT in sudoers ; TTY=pts/0 ; PWD=/ ; USER=root ; COMMAND=/bin/sh";
    let forged: String = (0..12)
        .map(|n| line(live + 900 + n, "sudo", refusal))
        .collect();
    let seen = accepted(live + 1, HOME) + &failed(live + 503, "ME");
    let summary = import(&site, &(seen + &forged + &daily(site.now(), 1..21)));
    assert_eq!((summary.added, summary.hearsay), (20, 20));
    assert_eq!(site.account(&me), before);

    import(&site, &line(live + 999, "userdel", "delete user 'ME'"));
    assert_eq!(site.account(&me), before);
}

#[test]
fn history_from_before_an_account_was_made_anew_earns_nothing() {
    let site = Site::running();
    let now = site.now();
    import(&site, &daily(now, 30..40));
    let deleted = line(now - 10 * DAY, "userdel", "delete user 'ME'");
    import(&site, &(daily(now, 20..30) + &deleted + &daily(now, 1..3)));
    assert_eq!(import(&site, &daily(now, 40..60)).too_old, 20);
    assert_eq!(site.account(&myself()).logins(), 2);
}

#[test]
fn an_account_that_has_moved_here_keeps_the_history_of_its_former_host() {
    let site = Site::running();
    let added = "new user: name=ME, UID=1000, GID=1000, home=/home/me, shell=/bin/sh";
    import(&site, &daily(site.now(), 30..40));
    import(&site, &line(site.now() - DAY, "useradd", added));
    import(&site, &daily(site.now(), 20..30));
    assert_eq!(site.account(&myself()).logins(), 20);
}

#[test]
fn logins_dated_in_the_future_are_left_out() {
    let site = Site::running();
    let summary = import(&site, &daily(site.now(), -9..0));
    assert_eq!((summary.added, summary.too_new), (0, 9));
}

#[test]
fn a_names_next_owner_gets_none_of_the_last_ones_logins_or_credit_by_an_import() {
    let (site, me) = (Site::running(), myself());
    let (log, reports) = (
        daily(site.now(), 1..4),
        peers::reports_path(&site.paths, &me.name),
    );
    assert_eq!(import(&site, &log).added, 3);
    // Tests have one account, so it is the record that changes hands.
    site.report_at(
        site.now() - 9 * DAY,
        &person(&me.name, 61_009),
        failure(HOME),
    );
    site.folded();
    stored::write_file(&reports, &[(); 0], false).unwrap();
    assert_eq!(import(&site, &log).added, 0);
    assert!(peers::predecessor_path(&site.paths, &me.name).exists());
}

const KEY: &str = "SHA256:KKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKK";

/// A login with [`KEY`] as the journal has it, which no user can have forged.
fn journalled(time: Time, result: &str, from: &str) -> String {
    let user = myself().name;
    let entry = serde_json::json!({
        "__CURSOR": format!("s=1;i={time}"),
        "__REALTIME_TIMESTAMP": (time * 1_000_000).to_string(),
        "_UID": "0", "_PID": "7", "_COMM": "sshd", "SYSLOG_IDENTIFIER": "sshd",
        "MESSAGE": format!("{result} for {user} from {from} port 22 ssh2: RSA {KEY}"),
    });
    format!("{entry}\n")
}

fn enrolment(id: Option<&str>) -> Fact {
    let (id, by) = (id.map(Into::into), "root".into());
    Fact::Enrolment(Enrolment {
        id,
        by,
        authorized_keys: Vec::new(),
    })
}

#[test]
fn a_key_from_the_logs_is_familiar_to_the_account() {
    let site = Site::running();
    import(
        &site,
        &journalled(site.now() - DAY, "Accepted publickey", HOME),
    );
    assert!(site.account(&myself()).keys()[&Credential::Key(KEY.into())].familiar);
}

#[test]
fn a_key_that_a_guesser_may_have_added_is_not_learned() {
    let site = Site::running();
    let then = site.now() - DAY;
    let guesses: String = (0..12).map(|n| failed(then + n, "ME")).collect();
    let by_key = format!("Accepted publickey for ME from 198.51.100.1 port 22 ssh2: RSA {KEY}");
    import(
        &site,
        &(guesses + &accepted(then + 20, STRANGER) + &line(then + 900, "sshd", &by_key)),
    );
    let account = site.account(&myself());
    assert_eq!((account.logins(), account.keys().len()), (2, 0));
}

#[test]
fn a_held_login_is_not_learned_again_as_an_accepted_one() {
    let (site, me) = (Site::running(), myself());
    let held = Login::new(Place::from_remote_host(STRANGER), Method::Publickey, "sshd");
    let mut log = String::new();
    for time in [5, 4, 3].map(|days| site.now() - days * DAY) {
        site.report_at(time, &me, Fact::Held(held.clone()));
        site.report_at(time + 2, &me, login(HOME));
        log += &journalled(time + 1, "Accepted publickey", STRANGER);
        log += &journalled(time + 2, "Accepted password", HOME);
    }
    site.folded();
    let before = site.account(&me);
    let summary = import(&site, &log);
    assert_eq!((summary.added, summary.already_known), (0, 6));
    assert_eq!(site.account(&me), before);
}

#[test]
fn a_log_is_no_proof_for_an_enrolled_account() {
    let Some(mut site) = Site::with_policy("version = 1\n[proof]\n") else {
        return;
    };
    site.start();
    let (me, enrolled) = (myself(), site.now() - 9 * DAY);
    site.report_at(enrolled, &me, enrolment(Some("1")));
    let by_two_methods = |day: Time| {
        let time = enrolled + day * DAY;
        journalled(time, "Partial keyboard-interactive/pam", STRANGER)
            + &journalled(time + 1, "Accepted publickey", STRANGER)
    };
    site.folded();
    let before = site.account(&me);
    let log = by_two_methods(1) + &journalled(enrolled + 2 * DAY, "Accepted publickey", STRANGER);
    assert_eq!(import(&site, &log).hearsay, 2);
    assert_eq!(site.account(&me), before);

    site.report(&me, enrolment(None));
    site.folded();
    let before = site.account(&me);
    assert_eq!(import(&site, &by_two_methods(3)).hearsay, 1);
    assert_eq!(site.account(&me), before);
}
