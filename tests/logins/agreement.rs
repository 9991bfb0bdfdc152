//! A login, the sudo after it and every command that tells of it go by one trust.

use std::thread::sleep;
use std::time::Duration;

use tarbac_testbed::Host;

use crate::shared::{Person, roles};
use crate::{HOME, POLICY};

#[test]
fn a_login_that_itself_earns_the_role_has_it_and_every_command_says_the_same() {
    let policy = POLICY.replace("initial_trust = 0.9", "initial_trust = 0.45");
    let Some(host) = Host::start(&policy, &["alice"]) else {
        return;
    };
    let t = |opinion: &serde_json::Value| format!("{:.3}", opinion[0].as_f64().unwrap());
    let foreseen = host.root("tarbac status alice --json").json();
    assert_eq!(
        [t(&foreseen["standing"]), t(&foreseen["trust"])],
        ["0.450", "0.549"]
    );

    let mut alice = host.ssh("alice").from(HOME).open();
    assert!(alice.has_group("ops") && alice.can_sudo());
    host.wait_for_log(&["event=login", "user=alice", "trust=0.54", "active=operator"]);
    host.wait_for_log(&["event=gate", "result=allowed", "trust=0.54"]);
    assert_eq!(
        t(&alice.run("tarbac status --json").json()["trust"]),
        "0.549"
    );
    let history = host.root("tarbac history alice --json").json();
    assert_eq!(t(&history["events"][0]["trust"]), "0.549");
    let report = host.root("tarbac report --json").json();
    assert_eq!(report["withheld"], serde_json::json!([]));

    let replay = "tarbac replay --policy /etc/tarbac/policy.toml --json /var/log/auth.log";
    let login = host.root(&format!("{replay} | grep '\"login\"'")).json();
    let trust = ["standing", "trust", "session_trust"].map(|field| t(&login[field]));
    assert_eq!(trust, ["0.450", "0.450", "0.549"]);
    assert_eq!(login["active"], serde_json::json!(["operator"]));
}

#[test]
fn explain_and_status_hold_a_key_login_suspect_when_the_module_does() {
    let Some(owner) = Person::trusted("explained") else {
        return;
    };
    let (name, from) = (&owner.name, owner.address(4));
    let explain = format!("tarbac explain {name} --from {from} --method publickey --json");
    let active = || {
        let by_root = owner.host.root(&explain).json()["active"].to_string();
        assert_eq!(
            owner.home().key().run(&explain).json()["active"].to_string(),
            by_root
        );
        by_root
    };
    // File times count in whole seconds, and the owner's own key must be older than the guess.
    sleep(Duration::from_secs(1));
    owner.away().guess(10);
    owner.away().run("true").ok();
    assert_eq!(active(), r#"["operator"]"#);

    let plant = "cat /opt/testbed/wrong-key.pub >>.ssh/authorized_keys";
    owner.away().run(plant).ok();
    // Like the last login, which had no key: the supposed one may be the planted one.
    assert_eq!(owner.host.root(&explain).json()["active"].to_string(), "[]");
    assert_eq!(roles(&owner.from(4).wrong_key()), "");
    assert_eq!(owner.host.root(&explain).json()["active"].to_string(), "[]");
    tarbac_testbed::wait_until("the session has ended", || {
        owner.status()["basis"] == "supposed_login"
    });
    assert_eq!(owner.status()["suspect"], true);
}
