//! `tarbac check`, `explain` and `who` on policy files, and each shipped policy's promises.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

struct Ran {
    code: i32,
    text: String,
}

impl Ran {
    fn json(&self) -> Value {
        serde_json::from_str(self.text.lines().next().unwrap()).unwrap()
    }

    #[track_caller]
    fn says(&self, code: i32, needles: &[&str]) {
        assert_eq!(self.code, code, "{}", self.text);
        for needle in needles {
            assert!(
                self.text.contains(needle),
                "no {needle:?} in:\n{}",
                self.text
            );
        }
    }
}

fn run_in(directory: &Path, line: &str) -> Ran {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tarbac"));
    let output = command
        .current_dir(directory)
        .args(line.split(' '))
        .output()
        .unwrap();
    Ran {
        code: output.status.code().unwrap(),
        text: String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    }
}

fn with_policy(body: &str, line: &str) -> Ran {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(
        directory.path().join("p.toml"),
        format!("version = 1\n{body}"),
    )
    .unwrap();
    std::fs::write(directory.path().join("empty.toml"), "version = 1").unwrap();
    run_in(directory.path(), &format!("{line} --policy p.toml"))
}

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../conf/examples");

fn example(name: &str, line: &str) -> Ran {
    run_in(Path::new(EXAMPLES), &format!("{line} --policy {name}.toml"))
}

const OFFICE: &str = r#"
[roles.operator]
members = ["ann"]
groups = ["test-ops"]
min_trust = 0.5
permissions = { sudo = ["run"] }

[roles.admin]
members = ["ann", "ben"]
inherits = ["operator"]
min_trust = 0.8
activation = "manual"
delegable = true
permissions = { su = ["*"] }
"#;

#[test]
fn check_exits_0_with_notes_1_with_findings_and_2_when_the_policy_does_not_load() {
    with_policy(OFFICE, "check").says(0, &["p.toml:5: note: role group test-ops", "no findings"]);
    let empty = format!("{OFFICE}max_trust = 0.7");
    with_policy(&empty, "check").says(
        1,
        &[
            "p.toml:12: warning: role admin has an empty interval",
            "fix: lower",
        ],
    );
    let finding = &with_policy(&empty, "check --json").json()["findings"][0];
    assert_eq!(
        [&finding["code"], &finding["line"]],
        [&json!("empty-interval"), &json!(12)]
    );
    with_policy("[hots]", "check").says(2, &["p.toml:2: unknown key", "\"host\""]);
    assert_eq!(
        with_policy("[hots]", "check --json").json()["error"]["line"],
        2
    );
}

#[test]
fn check_asks_the_name_service_about_role_groups() {
    with_policy("[roles.a]\nmembers = '*'\ngroups = 'root'", "check")
        .says(1, &["primary group of root"]);
}

#[test]
fn a_drop_in_is_checked_with_the_rest_and_answers_only_for_what_it_causes() {
    let root = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(root.path().join(name), text).unwrap();
    let check = |line: &str| run_in(root.path(), &format!("check --policy p.toml {line}"));
    std::fs::create_dir(root.path().join("policy.d")).unwrap();
    write("p.toml", &format!("version = 1\n{OFFICE}"));
    let team = "[roles.web]\nmembers = 'cy'\n[[members]]\nrole = 'operator'\nadd = 'cy'\n";
    for name in ["policy.d/web.toml", "web.toml", ".source.toml", "db.toml"] {
        write(name, team);
    }
    check("--drop-in web.toml").says(0, &["p.toml with web.toml", "3 roles"]);
    check("--drop-in db.toml").says(2, &["role web is already defined at db.toml:1"]);
    check("--drop-in .source.toml").says(2, &["already defined", "name it with --as"]);
    check("--drop-in .source.toml --as web.toml").says(0, &["3 roles"]);
    check("--drop-in .source.toml --as policy.d/web.toml").says(0, &["3 roles"]);
    check("--drop-in .source.toml --as web.conf").says(2, &["ends in .toml"]);
    check("--drop-in gone.toml").says(2, &["gone.toml: cannot read"]);

    write(
        "policy.d/old.toml",
        "[roles.old]\nmin_trust = 0.9\nmax_trust = 0.1",
    );
    check("--drop-in web.toml").says(0, &["old.toml:2: note: role old has an empty"]);
    write(
        "source",
        "[[members]]\nrole = 'admin'\nadd = ['dee',\n'%test-ops']",
    );
    check("--drop-in source").says(1, &["source:4: warning: role admin takes", "one more file"]);
    write("source", "[[members]]\nrole = 'admin'\nadd = 'dee'");
    check("--drop-in source --against p.toml").says(0, &["dee: gains role admin"]);
    // A finding that it causes in another file is its own.
    write(
        "policy.d/rule.toml",
        "[[separation]]\nname = 's'\nkind = 'static'\nroles = { web = 1, admin = 1 }",
    );
    write("source", "[[members]]\nrole = 'admin'\nadd = 'cy'");
    check("--drop-in source").says(1, &["rule.toml:2: warning"]);
}

#[test]
fn check_and_explain_go_by_a_groups_initial_trust() {
    let policy = "[roles.a]\nmembers = '%crew'\npermissions.sudo = 'run'\n[roles.b]\nmembers = '%crew'\n\
        [[separation]]\nname = 's'\nkind = 'static'\nroles = { a = 0.6, b = 0.6 }\n";
    let what_if = "explain ann --group crew --trust 0.9 --service sudo";
    with_policy(policy, "check").says(1, &["%crew"]);
    with_policy(policy, what_if).says(1, &[]);
    let trusted = format!("{policy}[users.'%crew']\ninitial_trust = 0.9\n");
    with_policy(&trusted, "check").says(0, &["p.toml:11: note: there is no group crew"]);
    with_policy(&trusted, what_if).says(0, &[]);
    with_policy(&format!("{trusted}[users.ann]\ninitial_trust = 0"), what_if).says(1, &[]);
}

#[test]
fn check_against_lists_who_gains_what() {
    with_policy(OFFICE, "check --against empty.toml").says(
        0,
        &[
            "ann: gains permission sudo run (trust 0.50 or more)",
            "ben: gains permission sudo run (trust 0.65 or more)",
        ],
    );
}

#[test]
fn explain_prints_the_fixed_fields_and_allowed_only_with_a_service() {
    let plain = with_policy(OFFICE, "explain ann --trust 0.9,0,0.1 --json").json();
    let expected = json!({
        "user": "ann", "trust": [0.9, 0.0, 0.1], "eligible": ["admin", "operator"],
        "active": ["operator"], "groups": ["test-ops"], "allowed": null,
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(
            plain.get(key),
            Some(value).filter(|value| !value.is_null()),
            "{key}"
        );
    }
    for (service, code) in [
        ("sudo-i --request run", 0),
        ("su --request root", 1),
        ("nginx --request reload", 1),
    ] {
        let ran = with_policy(
            OFFICE,
            &format!("explain ann --trust 0.9,0,0.1 --json --service {service}"),
        );
        assert_eq!(
            (ran.code, &ran.json()["allowed"]),
            (code, &json!(code == 0))
        );
    }
}

#[test]
fn explain_shows_the_arithmetic_and_the_smallest_change() {
    with_policy(OFFICE, "explain ben --trust 0.6 --service sudo").says(
        1,
        &[
            "inherited through admin: takes trust 0.65 or more; too low",
            "⊕",
            "trust of at least [0.65, 0.00, 0.35]",
        ],
    );
    with_policy(OFFICE, "explain cy --trust 0.9 --delegated admin=0.7,0,0.3")
        .says(0, &["does not count", "eligible: none"]);
}

#[test]
fn explain_finds_an_existing_users_groups() {
    let ran = with_policy(
        "[roles.a]\nmembers = '%root'",
        "explain root --trust 0 --json",
    );
    assert_eq!(ran.json()["active"], json!(["a"]));
}

#[test]
fn explain_refuses_bad_input_and_names_the_cause() {
    for (arguments, cause) in [
        ("--trust 0.5,0.5,0.5", "add up to 1"),
        ("--trust nan,0,1", "between 0 and 1"),
        ("--trust -0.1,0.1,1", "between 0 and 1"),
        ("--trust 0.5,0.5", "such as 0.7,0,0.3"),
        ("--trust 1 --delegated admn=1", "the nearest is \"admin\""),
        ("--trust 1 --at 25:00", "such as 23:00"),
        ("--trust 1 --method key", "publickey"),
        ("--json", "--trust"),
    ] {
        with_policy(OFFICE, &format!("explain ann {arguments}")).says(2, &[cause]);
    }
}

#[test]
fn a_name_cannot_act_on_the_terminal() {
    for line in ["explain a\x1b[2J --trust 1", "who --user a\x1b[2J"] {
        with_policy(OFFICE, line).says(0, &["a\\u{1b}[2J"]);
    }
}

#[test]
fn who_tells_the_assigned_from_the_authorised() {
    for (line, assigned, authorised) in [
        ("operator", json!(["ann"]), json!(["ann", "ben"])),
        (
            "--permission sudo run",
            json!(["ann"]),
            json!(["ann", "ben"]),
        ),
        ("--permission nginx reload", json!([]), json!([])),
        ("--user ben", json!(["admin"]), json!(["admin", "operator"])),
    ] {
        let review = with_policy(OFFICE, &format!("who {line} --json")).json();
        assert_eq!(
            [&review["assigned"], &review["authorised"]],
            [&assigned, &authorised],
            "{line}"
        );
    }
    with_policy(OFFICE, "who admin")
        .says(0, &["ben  admin  assigned", "sudo run  from role operator"]);
    with_policy(OFFICE, "who opertor").says(2, &["the nearest is \"operator\""]);
}

#[test]
fn who_shows_a_role_that_a_static_rule_blocks() {
    let body = format!(
        "{OFFICE}[[separation]]\nname = 'r'\nkind = 'static'\nroles = {{ admin = 1, operator = 1 }}"
    );
    with_policy(&body, "who --user ann").says(0, &["blocked by rule r", "Permissions: none"]);
}

#[test]
fn every_shipped_policy_passes_check() {
    example("../policy", "check").says(0, &["permissive"]);
    for file in std::fs::read_dir(EXAMPLES).unwrap() {
        let path = file.unwrap().path();
        example(path.file_stem().unwrap().to_str().unwrap(), "check").says(0, &["enforcing"]);
    }
}

#[test]
fn the_one_admin_keeps_sudo_from_a_new_address_and_a_guesser_has_none() {
    let settings = tarbac_model::trust::Settings::default();
    for (discount, code) in [(settings.unfamiliar_trust, 0), (settings.suspect_trust, 1)] {
        let line = format!("explain alice --trust {} --service sudo", 0.9 * discount);
        example("one-admin", &line).says(code, &[]);
    }
}

#[test]
fn the_bastion_gives_production_keys_only_to_trusted_key_logins() {
    for (login, groups) in [
        ("0.6 --method publickey", json!(["keys-production"])),
        ("0.6 --method password", json!([])),
        ("0.1 --method publickey", json!(["keys-practice"])),
    ] {
        let ran = example(
            "bastion",
            &format!("explain eve --group staff --service sshd --json --trust {login}"),
        );
        assert_eq!((ran.code, &ran.json()["groups"]), (0, &groups), "{login}");
    }
    example("bastion", "explain eve --service sshd --trust 0.9").says(1, &[]);
    example("bastion", "explain alice --trust 0.7 --at 2026-03-30T09:00")
        .says(0, &["eligible: admin"]);
    example("bastion", "explain alice --trust 0.7 --at 2026-03-28T09:00")
        .says(0, &["role admin: not eligible"]);
}

#[test]
fn the_payer_cannot_be_made_an_approver() {
    example(
        "payer-auditor",
        "explain carol --trust 0.9 --service ledger --request approve",
    )
    .says(1, &["eligible: auditor, payer", "takes role payer away"]);
    example("payer-auditor", "check").says(0, &["above [0.84, 0.00, 0.16] under guarded"]);
}

#[test]
fn the_colleague_on_call_needs_the_discounted_trust() {
    for (trust, code) in [(0.71, 1), (0.72, 0), (0.95, 0)] {
        let line =
            format!("explain bob --trust {trust} --delegated on-call=0.9,0,0.1 --service sudo");
        example("on-call", &line).says(code, &["groups:   log-readers"]);
    }
}

#[test]
fn a_role_that_wants_a_proof_is_explained_and_reviewed_as_such() {
    let body =
        "[proof]\n[roles.admin]\nmembers = 'ann'\nproof_within = '15m'\npermissions.sudo = 'run'";
    let explain = "explain ann --trust 0.9 --service sudo";
    with_policy(body, explain).says(1, &["from the last 15m", "smallest change: tarbac prove"]);
    with_policy(body, &format!("{explain} --proved")).says(0, &["allowed by role admin"]);
    with_policy(body, "who admin").says(0, &["ann", "with a proof from the last 15m"]);
    let review = with_policy(body, "who admin --json").json();
    assert_eq!(
        (&review["authorised"], &review["routes"][0]["proof_within"]),
        (&json!(["ann"]), &json!(900))
    );
    with_policy(body, "check").says(0, &[]);
}
