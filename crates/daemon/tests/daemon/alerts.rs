//! Alerts for new origins and keys, held logins, enrolments and wrong codes.

use serde_json::{Value, json};
use tarbac_model::trust::{Fact, Factor, Login, Proof};
use tarbac_model::{DAY, HOUR, Key, Method, Place, Time};

use crate::monitoring::{await_metric, guess_and_log_in, monitored, read};
use crate::site::{HOME, Site, alice, enrolment, login, person, wait_until};

const AWAY: &str = "198.51.100.7";
const CI_KEY: &str = "SHA256:47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU";

fn site() -> Option<Site> {
    let site = monitored("cat >>\"$1\"", 0o755, 60)?;
    let policy = read(&site, "etc/tarbac/policy.toml");
    let more = format!(
        "[proof]\nhold = 'unfamiliar'\n\
         [users.alice]\nfamiliar_origins = ['192.0.2.0/24']\nfamiliar_keys = ['{CI_KEY}']"
    );
    site.write("etc/tarbac/policy.toml", &format!("{policy}\n{more}"));
    Some(site)
}

fn with_key(from: &str, key: &str) -> Login {
    Login {
        key: Some(Key::plain(key)),
        ..Login::new(Place::from_remote_host(from), Method::Publickey, "sshd")
    }
}

fn enrolled(from: &str, key: &str) -> Login {
    Login {
        can_prove: Some(true),
        ..with_key(from, key)
    }
}

/// A second apart.
fn report(site: &Site, ago: Time, facts: impl IntoIterator<Item = Fact>) {
    for (time, fact) in (site.now() - ago..).zip(facts) {
        site.report_at(time, &alice(), fact);
    }
}

/// Asserts all of alice's alerts in their order, by these fields.
#[track_caller]
fn assert_alerts(site: &Site, fields: &[&str], expected: Value) {
    // This one is queued behind them all.
    site.folded();
    site.report(&person("last", 61_099), enrolment(None));
    site.folded();
    let count = expected.as_array().unwrap().len() + 1;
    wait_until("the last alert has run", || {
        read(site, "$(out)").contains("\"last\"")
    });
    let all = read(site, "$(out)");
    assert!(all.lines().count() <= count, "{all}");
    await_metric(
        site,
        &format!("tarbac_alerts_total{{result=\"ok\"}} {count}"),
    );
    let parse = |line| serde_json::from_str(line).unwrap();
    let mut alerts: Vec<Value> = read(site, "$(out)").lines().map(parse).collect();
    alerts.retain(|alert| alert["user"] == "alice");
    alerts.sort_by_key(|alert| [&alert["time"], &alert["event"]].map(Value::to_string));
    let told = |alert: &Value| Value::from_iter(fields.iter().map(|key| alert[key].clone()));
    assert_eq!(Value::from_iter(alerts.iter().map(told)), expected);
}

#[test]
fn a_new_origin_and_a_new_key_alert_once_but_not_a_first_login_or_a_familiar_key() {
    let Some(mut site) = site() else { return };
    let logins = [
        with_key("198.18.0.1", "SHA256:first"),
        with_key(HOME, "SHA256:first"),
        with_key(AWAY, "SHA256:first"),
        with_key(AWAY, "SHA256:first"),
        with_key(HOME, "SHA256:second"),
        with_key(HOME, "SHA256:second"),
        with_key("198.18.1.1", CI_KEY),
        with_key("198.18.2.1", "SHA256:third"),
    ];
    report(&site, HOUR, logins.map(Fact::Login));
    guess_and_log_in(&site);
    site.start();
    let expected = json!([
        ["new_origin", AWAY, "SHA256:first"],
        ["new_credential", HOME, "SHA256:second"],
        ["new_credential", "198.18.2.1", "SHA256:third"],
        ["new_origin", "198.18.2.1", "SHA256:third"],
        ["suspect_login", "203.0.113.9", "password"],
    ]);
    assert_alerts(&site, &["event", "address", "credential"], expected);
}

#[test]
fn the_keys_that_turn_up_in_the_month_after_an_upgrade_are_not_new() {
    let Some(mut site) = site() else { return };
    let unnamed = Login {
        key: None,
        ..with_key(HOME, "")
    };
    let uses = |key| Fact::Login(with_key(HOME, key));
    report(&site, 40 * DAY, [Fact::Login(unnamed), uses("SHA256:a")]);
    site.start();
    report(&site, 20 * DAY, [uses("SHA256:b")]);
    report(&site, HOUR, [uses("SHA256:c")]);
    assert_alerts(&site, &["credential"], json!([["SHA256:c"]]));
}

#[test]
fn enrolments_a_held_login_and_its_getting_in_each_alert_once() {
    let Some(mut site) = site() else { return };
    let proved = Fact::Login(Login {
        proved: true,
        ..enrolled(AWAY, "SHA256:new")
    });
    let facts = [
        login(HOME),
        enrolment(Some("1")),
        Fact::Login(enrolled(HOME, "SHA256:old")),
        Fact::Held(enrolled(AWAY, "SHA256:new")),
        proved.clone(),
        proved,
        enrolment(Some("2")),
        enrolment(None),
    ];
    report(&site, HOUR, facts);
    site.start();
    let expected = json!([
        ["enrolment", "enrolled", null, null],
        ["login_held", null, "SHA256:new", false],
        ["new_credential", null, "SHA256:new", true],
        ["new_origin", null, "SHA256:new", true],
        ["enrolment", "replaced", null, null],
        ["enrolment", "removed", null, null],
    ]);
    assert_alerts(
        &site,
        &["event", "result", "credential", "proven"],
        expected,
    );
    await_metric(&site, "tarbac_held_logins_total 1");
    await_metric(&site, "tarbac_proofs_total{at=\"door\"} 2");
}

#[test]
fn wrong_codes_alert_at_the_third_that_is_no_typo_and_then_once_a_day() {
    let Some(mut site) = site() else { return };
    let place = Place::from_remote_host(AWAY);
    let wrong = |count| {
        vec![
            Fact::WrongCode {
                place,
                session: None
            };
            count
        ]
    };
    let proof = Fact::Proof(Proof {
        place,
        credential: None,
        opened: None,
        factor: Factor::Code,
    });
    report(&site, 4 * DAY, [wrong(2), vec![proof], wrong(2)].concat());
    report(&site, 3 * DAY, wrong(6));
    report(&site, DAY, wrong(2));
    site.start();
    let expected = json!([["wrong_codes", 3, 0], ["wrong_codes", 9, 5]]);
    assert_alerts(&site, &["event", "count", "suppressed"], expected);
    await_metric(&site, "tarbac_wrong_codes_total 12");
    await_metric(&site, "tarbac_proofs_total{at=\"session\"} 1");
}

#[test]
fn a_flood_of_held_logins_gives_a_few_alerts_and_hides_no_other() {
    let Some(mut site) = site() else { return };
    let held = |number| Fact::Held(enrolled(AWAY, &format!("SHA256:{number}")));
    let flood = (0..300).map(held).chain([enrolment(None)]);
    report(&site, 2 * HOUR, flood);
    report(&site, HOUR / 2, [held(0), held(1)]);
    site.start();
    let mut expected = vec![json!(["login_held", 0]); 5];
    expected.extend([json!(["enrolment", 0]), json!(["login_held", 295])]);
    assert_alerts(&site, &["event", "suppressed"], expected.into());
    await_metric(&site, "tarbac_alerts_total{result=\"suppressed\"} 296");
}
