//! `tarbac replay`, as a user runs it.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};

const POLICY: &str = r#"
version = 1
[users.alice]
initial_trust = 0.99
[users.elastic_user_0]
initial_trust = 0.99
[roles.operator]
members = ["alice", "elastic_user_0"]
min_trust = 0.5
permissions = { sudo = ["run"] }
"#;

struct Replay {
    directory: tempfile::TempDir,
    command: Command,
}

impl Replay {
    fn new(policy: &str, arguments: &[&str]) -> Self {
        let directory = tempfile::tempdir().unwrap();
        std::fs::write(directory.path().join("policy.toml"), policy).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_tarbac"));
        command.current_dir(directory.path()).env("TZ", "UTC");
        command
            .args(["replay", "--policy", "policy.toml", "--year", "2026"])
            .args(arguments);
        Self { directory, command }
    }

    fn with_log(mut self, log: &str) -> Self {
        std::fs::write(self.directory.path().join("auth.log"), log).unwrap();
        self.command.arg("auth.log");
        self
    }

    fn text(mut self) -> String {
        succeeded(self.command.output().unwrap())
    }

    fn json(mut self) -> Vec<Value> {
        self.command.arg("--json");
        self.text()
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }
}

fn succeeded(output: Output) -> String {
    assert!(
        output.status.success() && output.stderr.is_empty(),
        "{output:?}"
    );
    String::from_utf8(output.stdout).unwrap()
}

fn sshd(time: &str, verdict: &str, user: &str, address: &str) -> String {
    format!(
        "Mar  2 {time} host sshd[7]: {verdict} password for {user} from {address} port 4000 ssh2\n"
    )
}

/// The owner logs in; later a stranger fails a dozen times and gets in.
fn break_in() -> String {
    sshd("09:00:00", "Accepted", "alice", "192.0.2.7")
        + &sshd("10:00:00", "Failed", "alice", "198.51.100.9").repeat(12)
        + &sshd("10:01:00", "Accepted", "alice", "198.51.100.9")
}

fn assert_fields(line: &Value, expected: Value) {
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&line[key], value, "{key} in {line}");
    }
}

#[test]
fn a_guessed_password_gets_no_role_even_under_a_permissive_policy() {
    let lines = Replay::new(POLICY, &[]).with_log(&break_in()).json();
    let [owner, guesser, summary] = &lines[..] else {
        panic!("{lines:?}")
    };
    assert_fields(
        owner,
        json!({"event": "login", "time": "2026-03-02T09:00:00Z", "user": "alice"}),
    );
    assert_fields(
        owner,
        json!({"address": "192.0.2.7", "method": "password", "active": ["operator"]}),
    );
    assert!((owner["standing"][0].as_f64().unwrap() - 0.99).abs() < 1e-9);
    assert_fields(
        guesser,
        json!({"active": [], "withheld": ["operator"], "suspect": true}),
    );
    assert!(guesser["trust"][0].as_f64().unwrap() < 0.5);
    assert_fields(
        summary,
        json!({"event": "summary", "lines": 14, "logins": 2, "failures": 12}),
    );
}

#[test]
fn the_report_says_who_would_be_refused_what_and_why() {
    let report = Replay::new(POLICY, &[])
        .with_log(&(break_in() + "torn\n"))
        .text();
    for expected in [
        "would have restricted 1 login.",
        "alice: 1 login without operator; would be refused sudo",
        "2026-03-02 10:01:00 from 198.51.100.9",
        "12 wrong passwords came from 198.51.100.0/24",
        "line 15: torn",
    ] {
        assert!(report.contains(expected), "{expected}\n{report}");
    }
}

#[test]
fn a_new_origin_is_blamed_only_where_the_standing_would_have_sufficed() {
    let policy = "version = 1\n[users.alice]\ninitial_trust = 0.9\n[roles.r]\nmembers = [\"*\"]\nmin_trust = 0.85\n";
    for (user, blamed) in [("alice", true), ("bob", false)] {
        let log = sshd("09:00:00", "Accepted", user, "192.0.2.7");
        let report = Replay::new(policy, &[]).with_log(&log).text();
        assert!(report.contains("1 login without r"), "{report}");
        assert_eq!(report.contains("not a familiar origin"), blamed, "{report}");
    }
}

#[test]
fn a_gated_login_without_a_permitting_role_is_shown_as_turned_away() {
    let policy = format!("{POLICY}[host]\ngate = [\"sshd\"]\n");
    let log = ["bob", "root"]
        .map(|user| sshd("09:00:00", "Accepted", user, "192.0.2.7"))
        .concat();
    let lines = Replay::new(&policy, &[]).with_log(&log).json();
    assert_eq!([&lines[0]["allowed"], &lines[1]["allowed"]], [false, true]);
}

#[test]
fn group_members_are_looked_up_where_the_account_exists() {
    let policy = "version = 1\n[roles.r]\nmembers = [\"%root\"]\n";
    let log = ["root", "no-such-user"]
        .map(|user| sshd("09:00:00", "Accepted", user, "::1"))
        .concat();
    let lines = Replay::new(policy, &[]).with_log(&log).json();
    assert_eq!(
        [&lines[0]["active"], &lines[1]["active"]],
        [&json!(["r"]), &json!([])]
    );
}

#[test]
fn standard_input_is_read_in_the_zone_of_tz() {
    let mut replay = Replay::new(POLICY, &["--json", "-"]);
    replay
        .command
        .env("TZ", "EST5")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    let mut child = replay.command.spawn().unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(break_in().as_bytes())
        .unwrap();
    let output = succeeded(child.wait_with_output().unwrap());
    assert!(
        output.contains(r#""time":"2026-03-02T14:00:00Z""#),
        "{output}"
    );
}

#[test]
fn names_from_a_log_cannot_act_on_the_terminal() {
    let name = "a\x1b[2J\u{9b}\u{202e}";
    let log = sshd("09:00:00", "Accepted", name, "192.0.2.7") + name;
    for arguments in [&[][..], &["--json"]] {
        let output = Replay::new(POLICY, arguments).with_log(&log).text();
        assert!(output.is_ascii() && !output.contains('\x1b'), "{output:?}");
    }
    assert_eq!(
        Replay::new(POLICY, &[]).with_log(&log).json()[0]["user"],
        name
    );
}

#[test]
fn bad_input_exits_with_2_and_names_the_file() {
    for (policy, log, cause) in [
        (POLICY, "missing.log", "missing.log: No such file"),
        (POLICY, "policy.toml", "policy.toml: not a login history"),
        (POLICY, ".", "a directory"),
        ("version = 1\nroels = 1\n", "-", "policy.toml:2"),
    ] {
        let output = Replay::new(policy, &[log]).command.output().unwrap();
        let error = String::from_utf8_lossy(&output.stderr);
        assert!(
            error.contains(cause) && output.stdout.is_empty(),
            "{output:?}"
        );
        assert_eq!(output.status.code(), Some(2));
    }
}

#[test]
fn a_closed_pipe_ends_the_replay_quietly() {
    let log = sshd("09:00:00", "Accepted", "alice", "192.0.2.7").repeat(2000);
    let mut replay = Replay::new(POLICY, &["--json"]).with_log(&log);
    let mut child = replay
        .command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(
        output.stderr.is_empty() && output.status.code().is_some(),
        "{output:?}"
    );
}

#[test]
fn a_real_break_in_loses_the_role_that_the_morning_had() {
    let log =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/history/ubuntu-cloud.auth.log");
    if !log.exists() {
        // Past the test runner, which would keep it to itself.
        let _ = std::io::Write::write_all(
            &mut std::io::stderr(),
            b"SKIPPED: ../shared/history is absent\n",
        );
        return;
    }
    let lines = Replay::new(POLICY, &[log.to_str().unwrap()]).json();
    let totals = json!({"lines": 7121, "logins": 226, "failures": 1038, "unrecognised": 0});
    assert_fields(&lines[226], totals);
    let roles_between = |from: &str, to: &str| -> Vec<&Value> {
        let within = |line: &&Value| {
            line["user"] == "elastic_user_0"
                && (from..=to).contains(&line["time"].as_str().unwrap())
        };
        lines
            .iter()
            .filter(within)
            .map(|line| &line["active"])
            .collect()
    };
    let morning = roles_between("2026-03-30T00", "2026-03-30T14");
    assert!(!morning.is_empty() && morning.iter().all(|active| **active == json!(["operator"])));
    assert_eq!(
        roles_between("2026-03-30T16:01:36Z", "2026-03-30T16:01:36Z"),
        [&json!([])]
    );
}

const KEY: &str = "SHA256:KKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKK";
const NEW_KEY: &str = "SHA256:NNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNN";

fn by_key(day: u32, hour: u32, user: &str, key: &str) -> String {
    format!(
        "Mar {day:2} {hour:02}:00:00 host sshd[7]: Accepted publickey for {user} \
         from 192.0.2.7 port 4000 ssh2: {key}\n"
    )
}

fn with_proof(log: &str) -> Replay {
    Replay::new(&format!("{POLICY}[proof]\n"), &[]).with_log(log)
}

fn field_of_logins(lines: &[Value], field: &str) -> Value {
    let logins = lines.iter().filter(|line| line["event"] == "login");
    logins.map(|line| line[field].clone()).collect()
}

#[test]
fn a_login_names_its_credential_and_only_a_policy_with_proof_asks() {
    let certificate = format!("RSA-CERT {KEY} ID alice (serial 1) CA RSA {NEW_KEY}");
    let log = sshd("09:00:00", "Accepted", "alice", "192.0.2.7")
        + &by_key(3, 9, "alice", &format!("RSA {KEY}"))
        + &by_key(4, 9, "alice", &certificate)
        + &by_key(5, 9, "alice", "RSA MD5:39:33");
    let lines = Replay::new(POLICY, &[]).with_log(&log).json();
    assert_eq!(
        field_of_logins(&lines, "credential"),
        json!(["password", KEY, KEY, null])
    );
    assert_eq!(
        field_of_logins(&lines, "certificate"),
        json!([null, null, {"authority": NEW_KEY, "id": "alice"}, null])
    );
    assert!(lines.iter().all(|line| line.get("would_ask").is_none()));
}

#[test]
fn an_origin_is_asked_about_on_three_days_and_a_new_key_once() {
    let logins = [(2, 9), (2, 15), (3, 9), (4, 9), (5, 9)].map(|at| (at, KEY));
    let logins = logins
        .into_iter()
        .chain([((6, 9), NEW_KEY), ((7, 9), NEW_KEY)]);
    let log: String = logins
        .map(|((day, hour), key)| by_key(day, hour, "alice", &format!("RSA {key}")))
        .collect();
    let lines = with_proof(&log).json();
    assert_eq!(
        field_of_logins(&lines, "would_ask"),
        json!([true, false, true, true, false, true, false])
    );
    assert_eq!(lines[7]["would_ask"], 4);
    assert_fields(&lines[0], json!({"active": [], "suspect": false}));
    assert!(lines[0]["trust"][0].as_f64().unwrap() < 0.5);
    assert_fields(&lines[1], json!({"active": ["operator"]}));

    let text = with_proof(&log).text();
    assert!(
        text.contains("4 logins would be asked for a proof"),
        "{text}"
    );
    assert!(
        text.contains("until they prove\n  alice: 4 logins without operator"),
        "{text}"
    );
}

#[test]
fn a_guesser_is_not_supposed_to_prove_and_root_is_not_asked() {
    let log = break_in()
        + &sshd("10:30:00", "Accepted", "alice", "198.51.100.9")
        + &by_key(3, 9, "root", &format!("RSA {KEY}"));
    let lines = with_proof(&log).json();
    assert_eq!(
        field_of_logins(&lines, "would_ask"),
        json!([true, true, true, false])
    );
    assert_fields(&lines[2], json!({"active": [], "suspect": true}));
}

#[test]
fn one_host_of_a_central_log_can_be_chosen() {
    let log = break_in().replacen("host", "mail", 1);
    let summary = |arguments| {
        Replay::new(POLICY, arguments)
            .with_log(&log)
            .json()
            .pop()
            .unwrap()
    };
    let (both, one) = (summary(&[]), summary(&["--host", "mail"]));
    assert!(both["warnings"].to_string().contains("(mail, host)"));
    let found = [&one["logins"], &one["failures"], &one["warnings"]];
    assert_eq!(found, [&json!(1), &json!(0), &json!([])]);
}
