//! `tarbac report` on logs, and the generated manual.

use std::fs;
use std::process::{Command, Output};

use serde_json::{Value, json};
use tempfile::TempDir;

const MARKUP: &str = "<script>alert('&\"')</script>";
const POLICY: &str = r#"
version = 1
[users.alice]
initial_trust = 0.9
[roles."<i>operator"]
members = "*"
min_trust = 0.5
permissions = { sudo = ["run"] }
"#;

/// alice logs in on the 1st, and her password is guessed on the 3rd. A newcomer comes on the 2nd.
fn site() -> TempDir {
    let line = |day: u32, pid: u32, verb: &str, user: &str, from: &str| {
        format!(
            "2026-03-0{day}T10:00:{pid:02}+00:00 h sshd[{day}{pid}]: \
             {verb} password for {user} from {from} port 40{pid} ssh2\n"
        )
    };
    let mut log = line(1, 1, "Accepted", "alice", "192.0.2.7");
    log += &line(2, 1, "Accepted", MARKUP, "192.0.2.8");
    log.extend((1..=12).map(|pid| line(3, pid, "Failed", "alice", "203.0.113.9")));
    log += &line(3, 20, "Accepted", "alice", "203.0.113.9");
    let site = TempDir::new().unwrap();
    fs::write(site.path().join("auth.log"), log).unwrap();
    fs::write(site.path().join("policy.toml"), POLICY).unwrap();
    site
}

fn tarbac(site: &TempDir, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tarbac"));
    command.current_dir(site.path()).env("TZ", "UTC");
    command.args(arguments.split(' ')).output().unwrap()
}

fn printed(output: Output) -> String {
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn report(options: &str) -> String {
    let arguments = format!("report auth.log --policy policy.toml {options}");
    printed(tarbac(&site(), arguments.trim()))
}

#[test]
fn the_report_says_who_would_have_been_refused_what_and_why() {
    let found: Value = serde_json::from_str(&report("--json --since 2026-03-03")).unwrap();
    let rows = |section: &str, what: &str| {
        let rows = found[section].as_array().unwrap().iter();
        Value::from_iter(rows.map(|row| json!([row["user"], row[what], row["count"]])))
    };
    assert_eq!(
        rows("would_refuse", "action"),
        json!([["alice", "sudo", 1]])
    );
    assert_eq!(
        rows("withheld", "role"),
        json!([["alice", "<i>operator", 1]])
    );
    assert_eq!(
        rows("suspect_logins", "method"),
        json!([["alice", "password", 1]])
    );
    let text = report("");
    assert!(text.starts_with("3 logins by 2 users"), "{text}");
    assert!(text.contains("Would have been refused: 2"), "{text}");
    assert!(text.contains("12 wrong passwords came from 203.0.113.0/24"));
}

#[test]
fn until_includes_its_day_and_nothing_after_it() {
    let text = report("--until 2026-03-02 --host h");
    assert!(text.starts_with("2 logins by 2 users on h,"), "{text}");
    let found: Value = serde_json::from_str(&report("--json --until 2026-03-02 --host h")).unwrap();
    assert_eq!(
        json!([found["host"], found["until"], found["incidents"]]),
        json!(["h", "2026-03-02T23:59:59Z", []])
    );
    let backwards = tarbac(
        &site(),
        "report auth.log --since 2026-03-03 --until 2026-03-02",
    );
    assert!(String::from_utf8_lossy(&backwards.stderr).contains("after its end"));
}

#[test]
fn the_page_leads_with_what_needs_action() {
    let page = report("--html --host h");
    let at = |text| page.find(text).expect(text);
    assert!(at("<h1>tarbac report on h") < at("Needs action"));
    assert!(at("tarbac incident alice") < at("<nav>"));
    assert!(at("id=\"incidents\"") < at("<svg"));
}

#[test]
fn a_name_in_a_suggested_command_is_one_word_to_the_shell() {
    let site = site();
    let log = site.path().join("auth.log");
    fs::write(
        &log,
        fs::read_to_string(&log).unwrap().replace("alice", "a;b'c"),
    )
    .unwrap();
    let text = printed(tarbac(&site, "report auth.log --policy policy.toml"));
    assert!(text.contains(r"next: tarbac incident 'a;b'\''c'"), "{text}");
}

#[test]
fn markup_in_names_stays_text_in_the_page() {
    let page = report("--html");
    assert!(page.contains("&lt;script&gt;alert(&#39;&amp;&quot;&#39;)&lt;/script&gt;"));
    assert!(page.contains("0.50 &lt;i&gt;operator") && page.contains("default-src 'none'"));
    assert!(!page.contains("<script") && !page.contains("<i>"));
    assert_eq!(page.matches("<svg").count(), 3);
}

#[test]
fn the_page_goes_to_an_html_file_and_never_over_a_log() {
    let site = site();
    let read = |name| fs::read_to_string(site.path().join(name)).unwrap();
    let log = read("auth.log");
    let slip = tarbac(
        &site,
        "report --policy policy.toml --html auth.log auth.log",
    );
    assert_eq!((slip.status.code(), read("auth.log")), (Some(2), log));
    printed(tarbac(
        &site,
        "report --policy policy.toml --html r.html auth.log",
    ));
    assert_eq!(read("r.html"), report("--html"));
}

#[test]
fn the_manual_has_nested_commands_and_their_options() {
    let page = printed(tarbac(&site(), "manual"));
    for expected in ["tarbac trust vouch", r"\-\-html [<FILE>]", "EXIT STATUS"] {
        assert!(page.contains(expected), "{expected}");
    }
}
