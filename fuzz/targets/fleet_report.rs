//! A subject, a line break and a payload. A report that is heard is its sender's own, and lifts no
//! standing past the cap.
#![no_main]

use serde_json::json;
use tarbac_exchange::{Accepted, screen, wire};
use tarbac_fuzz_targets::{NOW, assert_is_opinion};
use tarbac_model::Policy;
use tarbac_model::trust::Account;
use tarbac_model::trust::fleet::Fleet;

fn fleet() -> Fleet {
    let peers = json!({"hosts": ["a*"], "trust": [0.9, 0, 0.1], "suspensions": true,
        "same_names": true, "names": {"asmith": "alice"}});
    let fleet = json!({"name": "b", "servers": [], "max_trust": 0.75, "private": ["deploy"],
        "peers": [peers]});
    serde_json::from_value(fleet).unwrap()
}

libfuzzer_sys::fuzz_target!(|message: &str| {
    let (subject, payload) = message.split_once('\n').unwrap_or_default();
    let fleet = fleet();
    let Ok(Accepted::Report { user, report }) = screen(&fleet, subject, payload, NOW) else {
        return;
    };
    assert!(report.host.starts_with('a') && user != "deploy");
    assert_eq!(wire::subject(&report.host, &report.user), subject);
    let mut account = Account::default();
    account.attach(&fleet, &user, vec![*report]);
    let standing = account.standing(NOW, &Policy::default().profile(&user));
    assert_is_opinion(standing);
    assert!(standing.t() <= fleet.max_trust + 1e-9, "{standing:?}");
});
