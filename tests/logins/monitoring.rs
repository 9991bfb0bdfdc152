//! What others build on: the log's fields, the metrics, the alert command and the report.

use serde_json::{Value, json};
use tarbac_testbed::{Host, wait_until};

use crate::{ELSEWHERE, HOME, POLICY, USERS};

pub const MONITORING: &str = r#"
[monitoring]
metrics_file = "/run/tarbac/tarbac.prom"
on_alert = ["/usr/bin/tee", "-a", "/run/tarbac/alerts"]
"#;

#[track_caller]
fn assert_logged(host: &Host, expected: &str) {
    let line = host.wait_for_log(&[expected]);
    assert!(line.contains(" pam_tarbac["), "{line}");
    let journal = "journalctl -t pam_tarbac --facility authpriv -o cat";
    host.root(journal).says(expected);
}

#[track_caller]
pub fn alert(host: &Host, event: &str) -> Value {
    let mut found = None;
    wait_until(event, || {
        let lines = host.root("cat /run/tarbac/alerts").stdout;
        let mut alerts = lines.lines().flat_map(serde_json::from_str::<Value>);
        found = alerts.find(|alert| alert["event"] == event);
        found.is_some()
    });
    found.unwrap_or_default()
}

#[test]
fn decisions_reach_the_log_the_metrics_the_alert_command_and_the_report() {
    let Some(host) = Host::start(&format!("{POLICY}{MONITORING}"), USERS) else {
        return;
    };
    let mut alice = host.ssh("alice").from(HOME).open();
    assert!(alice.can_sudo());
    assert_logged(
        &host,
        "event=login user=alice service=sshd from=127.0.10.1 method=password trust=0.90 \
         suspect=no active=operator withheld=\"\" mode=enforcing reason=\"\"",
    );
    assert_logged(
        &host,
        "event=gate result=allowed user=alice service=sudo request=run from=127.0.10.1 \
         trust=0.90 role=operator mode=enforcing reason=\"\"",
    );

    host.root("tarbac trust set alice 0.1").ok();
    let lost = alert(&host, "role_lost");
    assert_eq!(
        json!([lost["user"], lost["role"], lost["terminated"], lost["host"]]),
        json!(["alice", "operator", false, "testbed"])
    );

    let guesser = host.ssh("bob").from(ELSEWHERE);
    guesser.guess(10);
    assert!(!guesser.open().can_sudo());
    assert_eq!(alert(&host, "suspect_login")["address"], ELSEWHERE);
    assert_logged(
        &host,
        "event=gate result=refused user=bob service=sudo request=run from=127.0.66.1 \
         trust=0.00 role=\"\" mode=enforcing reason=\"sudo needs role operator",
    );
    wait_until("anyone can read the refusal in the metrics", || {
        let metrics = host
            .as_user("postgres", "cat /run/tarbac/tarbac.prom")
            .stdout;
        metrics.contains("tarbac_gate_decisions_total{service=\"sudo\",result=\"refused\"} 1\n")
            && metrics.contains("tarbac_roles_lost_total{role=\"operator\"} 1\n")
    });

    host.root("systemctl stop tarbacd").ok();
    host.write_policy(&POLICY.replace("enforcing", "permissive"));
    alice.su("postgres", "true").ok();
    host.wait_for_log(&["event=gate result=would-refuse user=alice service=su request=postgres"]);
    let report = host.root("tarbac report --json --since 1h").json();
    for (section, column, expected) in [
        ("refused", "action", ["bob", "sudo"]),
        ("would_refuse", "action", ["alice", "su to postgres"]),
        ("withheld", "role", ["bob", "operator"]),
        ("suspect_logins", "method", ["bob", "password"]),
    ] {
        let rows = report[section].as_array().expect("a list").iter();
        let found = Value::from_iter(rows.map(|row| json!([row["user"], row[column]])));
        assert_eq!(found, json!([expected]), "{section}");
    }
    host.root("tarbac report --html")
        .says("10 wrong passwords")
        .ok();
    host.as_user("bob", "tarbac report")
        .says("only root")
        .fails();
}
