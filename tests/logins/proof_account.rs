//! What the account's commands say of proofs and keys.

use serde_json::{Value, json};
use tarbac_testbed::Host;

use crate::proof::{Owner, POLICY, PREPARE, prove, shared_host};

fn find<'a>(list: &'a Value, field: &str, value: &str) -> Vec<&'a Value> {
    Vec::from_iter(
        list.as_array()
            .unwrap()
            .iter()
            .filter(|item| item[field] == value),
    )
}

#[test]
fn status_and_explain_name_the_quickest_way_to_each_role() {
    let Some(host) = shared_host() else { return };
    let owner = Owner::new(host, "advised");
    let status = owner.home().key().run("tarbac status --json").json();
    assert_eq!(status["proof"]["can_prove"], false);
    assert_eq!(status["roles"]["signer"]["remedy"], "tarbac enrol");
    owner
        .from(2)
        .key()
        .run("tarbac status")
        .says("after tarbac enrol");

    let mut owner = owner.enrol();
    let mut away = owner.from(1).key().open();
    let status = away.run("tarbac status --json").json();
    let key = status["credential"].as_str().unwrap();
    assert_eq!(
        find(&status["keys"], "credential", key)[0]["familiar"],
        true
    );
    assert_eq!(status["proof"]["proven_until"], Value::Null);
    let (operator, vault) = (&status["roles"]["operator"], &status["roles"]["vault"]);
    assert_eq!(
        (&operator["remedy"], &operator["logins_to_go"]),
        (&json!("tarbac prove"), &Value::Null)
    );
    assert_eq!(vault["remedy"], "tarbac prove, then tarbac activate vault");
    away.run("tarbac explain advised --service sudo")
        .says("smallest change: tarbac prove")
        .fails();
    away.run("tarbac sessions").says(key).says("given no proof");
    away.answer("tarbac prove", &["000000", "000000", "000000"])
        .fails();
    away.run("tarbac status")
        .says("wrong code")
        .says("enrolled a new authenticator");

    // The one proof that it could give now does not reach 0.8.
    owner.root("tarbac trust set USER 0.6").ok();
    let forecast = &away.run("tarbac status --json").json()["roles"]["vault"]["remedy"];
    assert!(
        forecast
            .as_str()
            .unwrap()
            .contains("more days with a proof"),
        "{forecast}"
    );
    away.run("tarbac explain advised")
        .says("earns nothing")
        .says("one proof a day");

    prove(&mut away, &owner.recovery_code());
    let status = away.run("tarbac status --json").json();
    assert!(status["proof"]["proven_until"].is_string() && status["active"] == json!(["operator"]));
    let sessions = away.run("tarbac sessions --json").json();
    assert_eq!(
        find(&sessions, "address", status["address"].as_str().unwrap())[0]["proven"],
        true
    );

    let explain = format!("tarbac explain advised --key {key} --service sudo");
    away.run(&explain).ok();
    away.run(&format!("tarbac trust forget advised {key}"))
        .says("no longer familiar")
        .ok();
    host.wait_for_log(&[
        "event=trust-forget",
        "user=advised",
        &format!("credential={key}"),
    ]);
    away.run(&explain).fails();
    assert!(!owner.home().key().open().has_group("ops"));
    owner.root(&format!("tarbac trust approve USER {key}")).ok();
    assert!(owner.home().key().open().has_group("ops"));
    assert_eq!(
        owner
            .root("tarbac trust approve USER SHA256:abc")
            .says("ssh-keygen -l")
            .status,
        2
    );
}

#[test]
fn history_and_report_tell_of_held_unproven_and_proven_logins() {
    let Some(host) = Host::builder().prepare(PREPARE).policy(POLICY).boot() else {
        return;
    };
    let owner = Owner::new(&host, "alice").enrol();
    owner.home().key().run("true").ok();
    owner.from(1).key().run("true").ok();
    host.root("tarbac enable --door").ok();
    let returning = owner.from(2).methods("keyboard-interactive,publickey");
    owner.from(2).key().run("true").says("held").fails();
    for _ in 0..2 {
        returning.clone().passwords(&["000000"]).run("true").fails();
    }
    returning.passwords(&[&owner.code()]).run("true").ok();

    let key = &host.root("tarbac status alice --json").json()["credential"];
    let events = &host.root("tarbac history alice --json").json()["events"];
    let of = |event, field: &str| {
        Value::from_iter(
            find(events, "event", event)
                .iter()
                .map(|it| it[field].clone()),
        )
    };
    assert_eq!(
        [of("held", "count"), of("wrong_code", "count")],
        [json!([3]), json!([2])]
    );
    assert_eq!(
        [of("held", "credential"), of("login", "credential")],
        [json!([key]), json!([key, key, key])]
    );
    assert_eq!(of("login", "unproven"), json!([false, true, false]));
    assert_eq!(of("login", "proved"), json!([false, false, true]));
    host.root("tarbac history alice")
        .says("3 logins from")
        .says("held at the door, unfamiliar origin");

    let report = host.root("tarbac report --json").json();
    for (section, count) in [
        ("held_logins", 3),
        ("unproven_logins", 1),
        ("proven_logins", 1),
    ] {
        let row = &report[section][0];
        assert_eq!(
            (&row["count"], &row["credential"]),
            (&json!(count), key),
            "{section}"
        );
    }
    let withheld = find(&report["withheld"], "role", "signer");
    assert_eq!(withheld.len(), 2);
    assert!(
        withheld
            .iter()
            .all(|row| row["reason"] == "role signer, which needs a proof from the last 3s")
    );
}
