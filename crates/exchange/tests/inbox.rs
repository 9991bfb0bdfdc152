//! From a message to what a decision reads.

use std::fs;

use serde_json::{Value, json};
use tarbac_exchange::{Accepted, Inbox, Rejection, screen, wire};
use tarbac_host::{Paths, peers, stored};
use tarbac_model::trust::fleet::{Fleet, Report};

const NOW: i64 = 1_800_000_000;

fn fleet(peers: &str) -> Fleet {
    let group = json!({"hosts": [peers], "trust": [0.9, 0, 0.1], "suspensions": true,
        "same_names": true, "names": {"asmith": "alice"}});
    let fleet = json!({"name": "b", "servers": [], "max_trust": 0.75, "private": ["deploy"],
        "peers": [group]});
    serde_json::from_value(fleet).unwrap()
}

fn report(host: &str, user: &str) -> Value {
    json!({"version": 1, "host": host, "user": user, "time": NOW,
        "evidence": {"good": 20, "bad": 0}, "suspension": {"since": NOW, "reason": ""}})
}

fn hear(host: &str, user: &str, report: &Value) -> Result<Accepted, Rejection> {
    screen(
        &fleet("a*"),
        &wire::subject(host, user),
        &report.to_string(),
        NOW,
    )
}

fn held(paths: &Paths) -> Vec<Report> {
    stored::read_file(&peers::reports_path(paths, "bob"))
        .unwrap()
        .unwrap_or_default()
}

fn filled(paths: &Paths) -> Inbox {
    let mut inbox = Inbox::open(paths, &fleet("a*")).unwrap();
    for host in ["a1", "a2", "a1"] {
        inbox
            .take(hear(host, "bob", &report(host, "bob")).unwrap())
            .unwrap();
    }
    inbox.flush().unwrap();
    inbox
}

#[test]
fn each_kind_of_bad_report_is_refused_for_its_own_reason() {
    use Rejection::*;
    for (key, value, rejection) in [
        ("padding", json!("x".repeat(9000)), Oversized),
        ("version", json!(2), NewerVersion),
        ("version", json!("1"), Malformed),
        ("host", json!("a2"), WrongSubject),
        ("user", json!("carol"), WrongSubject),
        ("time", json!(NOW + 301), Future),
        ("suspect_since", json!(NOW + 1), Malformed),
        ("evidence", json!({"good": 1e300, "bad": 0}), Malformed),
        ("guesses", json!(vec![(NOW, "unknown"); 33]), Malformed),
        ("familiar", json!({"0.0.0.0/0": NOW}), Malformed),
        (
            "suspension",
            json!({"since": NOW, "reason": "\u{1b}[2J"}),
            Malformed,
        ),
    ] {
        let mut report = report("a1", "bob");
        report[key] = value;
        assert_eq!(hear("a1", "bob", &report), Err(rejection), "{key}");
    }
    for (host, user, rejection) in [
        ("z", "bob", UnknownPeer),
        ("a1", "deploy", UnmappedUser),
        ("a1", "alice", UnmappedUser),
    ] {
        assert_eq!(hear(host, user, &report(host, user)), Err(rejection));
    }
    let mapped = hear("a1", "asmith", &report("a1", "asmith"));
    assert!(matches!(mapped, Ok(Accepted::Report { user, .. }) if user == "alice"));
}

#[test]
fn a_report_heard_twice_is_held_once_until_its_host_is_removed_or_unlisted() {
    let root = tempfile::tempdir().unwrap();
    let paths = Paths::under(root.path());
    let mut inbox = filled(&paths);
    assert_eq!((held(&paths).len(), inbox.peers()), (2, 2));
    let (subject, payload) = wire::removal("a1");
    assert!(screen(&fleet("a*"), &subject, "{}", NOW).is_err());
    inbox
        .take(screen(&fleet("a*"), &subject, &payload, NOW).unwrap())
        .unwrap();
    assert_eq!(held(&paths).len(), 1);
    assert!(!Inbox::open(&paths, &fleet("z")).unwrap().found_damage);
    assert_eq!(held(&paths), []);
}

#[test]
fn a_damaged_or_lost_file_keeps_its_suspensions_and_loses_its_credit() {
    for is_lost in [false, true] {
        let root = tempfile::tempdir().unwrap();
        let paths = Paths::under(root.path());
        filled(&paths);
        fs::write(peers::reports_path(&paths, "bob"), "junk").unwrap();
        if is_lost {
            fs::remove_file(peers::reports_path(&paths, "bob")).unwrap();
        }
        assert!(Inbox::open(&paths, &fleet("a*")).unwrap().found_damage);
        let kept: Vec<_> = held(&paths)
            .iter()
            .map(|r| (r.suspension.is_some(), r.evidence.good))
            .collect();
        assert_eq!(kept, [(true, 0.0); 2]);
    }
}

#[test]
fn no_mutation_of_a_report_lifts_a_standing_past_the_cap() {
    let mut sample = report("a1", "bob");
    sample["familiar"] = json!({"192.0.2.0/24": NOW});
    sample["guesses"] = json!([[NOW, "unknown"]]);
    let (fleet, policy, mut heard) = (fleet("a*"), tarbac_model::Policy::default(), 0);
    for mutant in tarbac_fuzz::mutants(&sample.to_string(), &["e9", ".", ",", "{", "["], 5000) {
        let payload = String::from_utf8_lossy(&mutant);
        if let Ok(Accepted::Report { report, .. }) =
            screen(&fleet, &wire::subject("a1", "bob"), &payload, NOW)
        {
            let mut account = tarbac_model::trust::Account::default();
            account.attach(&fleet, "bob", vec![*report]);
            let standing = account.standing(NOW, &policy.profile("bob"));
            assert!(standing.t() <= fleet.max_trust + 1e-9, "{payload}");
            heard += 1;
        }
    }
    assert!(heard > 0);
}

#[test]
fn a_predecessor_is_forgotten_when_peers_take_their_reports_back_and_not_when_they_go_unheard() {
    let root = tempfile::tempdir().unwrap();
    let paths = Paths::under(root.path());
    filled(&paths);
    peers::note_predecessor(&paths, "bob").unwrap();
    Inbox::open(&paths, &fleet("z")).unwrap();
    let mut inbox = filled(&paths);
    for host in ["a1", "a2"] {
        assert!(peers::predecessor_path(&paths, "bob").exists());
        let mut blank = report(host, "bob");
        (blank["evidence"]["good"], blank["suspension"]) = (json!(0), Value::Null);
        inbox.take(hear(host, "bob", &blank).unwrap()).unwrap();
        inbox.flush().unwrap();
    }
    assert!(!peers::predecessor_path(&paths, "bob").exists());
}

#[test]
fn past_its_quota_a_peer_is_heard_only_on_accounts_that_exist_here() {
    let root = tempfile::tempdir().unwrap();
    let mut inbox = Inbox::open(&Paths::under(root.path()), &fleet("a*")).unwrap();
    let take = |inbox: &mut Inbox, host: &str, user: &str| {
        let mut report = report(host, user);
        report["suspension"] = Value::Null;
        inbox.take(hear(host, user, &report).unwrap()).unwrap()
    };
    for number in 0..20_000 {
        assert_eq!(take(&mut inbox, "a1", &format!("user{number}")), None);
    }
    inbox.flush().unwrap();
    assert_eq!(
        take(&mut inbox, "a1", "one-more"),
        Some(Rejection::OverQuota)
    );
    assert_eq!(take(&mut inbox, "a1", "nobody"), None);
    assert_eq!(take(&mut inbox, "a2", "one-more"), None);
}

#[test]
fn however_many_denials_a_report_holds_its_suspension_is_heard() {
    let denial = |n| json!({"origin": format!("10.0.{n}.0/24"), "credential": null, "time": NOW, "by": "x".repeat(200)});
    let mut long = report("a1", "bob");
    long["proof"] = json!({"enrolled": true, "denials": Vec::from_iter((0..64).map(denial))});
    assert_eq!(hear("a1", "bob", &long), Err(Rejection::Oversized));
    let mut report: Report = serde_json::from_value(long).unwrap();
    tarbac_exchange::fit(&mut report);
    assert!(hear("a1", "bob", &json!(report)).is_ok() && report.suspension.is_some());
    let newest = report.proof.denials.last().unwrap();
    assert!(report.proof.enrolled && newest.origin.to_string() == "10.0.63.0/24");
}
