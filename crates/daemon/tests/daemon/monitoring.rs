//! The metrics file and the alert command.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};
use tarbac_model::trust::{Fact, Gate, RoleUse};
use tarbac_model::{Opinion, Place};

use crate::site::{HOME, Site, alice, failure, login, wait_until};

/// The command is a shell script that gets a file to write to as `$1`.
pub fn monitored(script: &str, mode: u32, timeout: u32) -> Option<Site> {
    let site = Site::with_policy("version = 1")?;
    site.write("hook", &format!("#!/bin/sh\n{script}\n"));
    fs::set_permissions(site.path("hook"), Permissions::from_mode(mode)).unwrap();
    let [metrics, hook, out] = ["tarbac.prom", "hook", "$(out)"].map(|name| site.path(name));
    let policy = format!(
        "version = 1\n[monitoring]\nmetrics_file = {metrics:?}\n\
         on_alert = [{hook:?}, {out:?}]\nalert_timeout_seconds = {timeout}"
    );
    site.write("etc/tarbac/policy.toml", &policy);
    Some(site)
}

pub fn guess_and_log_in(site: &Site) {
    let now = site.now();
    (0..10).for_each(|_| site.report_at(now - 1, &alice(), failure("203.0.113.9")));
    site.report_at(now, &alice(), login("203.0.113.9"));
}

pub fn read(site: &Site, name: &str) -> String {
    fs::read_to_string(site.path(name)).unwrap_or_default()
}

#[track_caller]
pub fn await_metric(site: &Site, line: &str) {
    wait_until(line, || {
        read(site, "tarbac.prom").lines().any(|l| l == line)
    });
}

fn lost_role() -> Fact {
    Fact::Roles(RoleUse {
        activated: Vec::new(),
        dropped: Vec::new(),
        lost: vec!["admin".into()],
        place: Place::Local,
        reason: "suspended".into(),
        until: None,
        earns: false,
    })
}

#[test]
fn events_are_counted_and_only_a_suspect_login_and_a_lost_role_alert() {
    let Some(mut site) = monitored("cat >>\"$1\"", 0o755, 60) else {
        return;
    };
    site.report_at(site.now() - 60, &alice(), login(HOME));
    guess_and_log_in(&site);
    site.report(&alice(), lost_role());
    let gate = Gate {
        service: "sudo".into(),
        request: "run".into(),
        place: Place::Local,
        trust: Opinion::UNKNOWN,
        role: None,
        refusal: Some("no".into()),
        enforcing: false,
    };
    site.report(&alice(), Fact::Gate(gate));
    site.start();
    for line in [
        r#"tarbac_alerts_total{result="ok"} 2"#,
        r#"tarbac_logins_total{suspect="no"} 1"#,
        r#"tarbac_logins_total{suspect="yes"} 1"#,
        r#"tarbac_gate_decisions_total{service="sudo",result="would-refuse"} 1"#,
        r#"tarbac_roles_lost_total{role="admin"} 1"#,
        "tarbac_wrong_passwords_total 10",
        "tarbac_enforcing 0",
    ] {
        await_metric(&site, line);
    }
    let alerts = read(&site, "$(out)");
    let parse = |line| serde_json::from_str(line).unwrap();
    let mut alerts: Vec<Value> = alerts.lines().map(parse).collect();
    alerts.sort_by_key(|alert| alert["event"].to_string());
    let told = |alert: &Value| json!(["event", "user", "address", "reason"].map(|key| &alert[key]));
    let why = "10 wrong passwords came from 203.0.113.0/24 before this login";
    assert_eq!(
        Vec::from_iter(alerts.iter().map(told)),
        [
            json!(["role_lost", "alice", "local", "suspended"]),
            json!(["suspect_login", "alice", "203.0.113.9", why])
        ]
    );
}

#[test]
fn a_command_that_others_could_change_is_not_run() {
    let Some(mut site) = monitored("touch \"$1\"", 0o757, 60) else {
        return;
    };
    guess_and_log_in(&site);
    site.start();
    await_metric(&site, r#"tarbac_alerts_total{result="failed"} 1"#);
    assert!(!site.path("$(out)").exists());
}

#[test]
fn a_command_that_hangs_is_killed_and_alerts_beyond_the_queue_are_dropped_not_awaited() {
    let Some(mut site) = monitored("while kill -0 $PPID; do sleep 0.2; done", 0o755, 1) else {
        return;
    };
    (0..400).for_each(|_| site.report(&alice(), lost_role()));
    site.start();
    assert_eq!(site.events(&alice()).len(), 400);
    for result in ["dropped", "failed"] {
        let series = format!("tarbac_alerts_total{{result=\"{result}\"}} ");
        wait_until(&series, || {
            let metrics = read(&site, "tarbac.prom");
            metrics.contains(&series) && !metrics.contains(&format!("{series}0"))
        });
    }
}

#[test]
fn a_monitoring_table_that_cannot_work_is_an_error_that_names_the_key() {
    for line in [
        "on_alert = 'page'",
        "on_alert = '/bin/page ops'",
        "metrics_file = 'tarbac.prom'",
        "metrics_file = '/var/lib/tarbac/tarbac.db'",
        "alert_timeout_seconds = 0",
    ] {
        let error = tarbac_policy::from_text(&format!("version = 1\n[monitoring]\n{line}"));
        let key = line.split(' ').next().unwrap();
        assert!(error.unwrap_err().to_string().contains(key), "{line}");
    }
}
