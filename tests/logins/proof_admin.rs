//! Proof as an admin meets it: in `init`, `doctor`, `enforce`, `backup` and the daemon's blame.

use serde_json::Value;
use tarbac_testbed::{Host, quote, wait_until};

use crate::{ELSEWHERE, HOME, POLICY, USERS};

/// Returns the recovery codes.
fn enrol(host: &Host, user: &str) -> Vec<String> {
    let offer = host.root(&format!("tarbac enrol {user} --json")).json();
    serde_json::from_value(offer["recovery_codes"].clone()).expect("a list")
}

/// The messages of doctor's findings or notes with this code.
fn remarks(host: &Host, level: &str, code: &str) -> Vec<String> {
    let report = host.root("tarbac doctor --json").json();
    let all = report[level].as_array().expect("a list").iter();
    let message = |remark: &Value| remark["message"].as_str().map(str::to_owned);
    all.filter(|remark| remark["code"] == code)
        .filter_map(message)
        .collect()
}

#[track_caller]
fn assert_one(host: &Host, level: &str, code: &str, needle: &str) {
    let found = remarks(host, level, code);
    assert!(
        matches!(&found[..], [only] if only.contains(needle)),
        "{found:?}"
    );
}

#[test]
fn init_leads_to_enrolment_on_a_host_without_history() {
    let Some(host) = Host::builder().users(&["alice", "bob"]).boot() else {
        return;
    };
    let mut alice = host.ssh("alice").from(HOME).open();
    host.wait_for_log(&["session opened for user alice"]);
    host.root("rm -rf /var/log/{journal/*,auth.log,?tmp*} /run/log/journal/*")
        .ok();
    host.root("install -D -m 644 /usr/share/tarbac/policy.toml /etc/tarbac/policy.toml")
        .ok();
    let written = alice.sudo("tarbac init --write");
    written
        .says("no logins are on record")
        .says("Saved as")
        .says("tarbac enable --door");
    written.says("No origin is familiar yet for bob. Enrol them with: sudo tarbac enrol USER");
    host.root("systemctl restart rsyslog").ok();
    alice.sudo("tarbac enable --door").ok();
    alice
        .sudo("tarbac doctor")
        .says("cannot prove: alice, bob.")
        .ok();

    let typed_back = "mkfifo typed; exec 3<>typed; setsid -w tarbac enrol --json <typed | { \
        read -r offer; oathtool --totp -b $(echo $offer | grep -oP 'secret=\\K\\w+') >&3; }";
    host.ssh("alice").from(HOME).run(typed_back).ok();
    let enforced = alice.sudo("tarbac enforce </dev/null");
    enforced
        .says("cannot prove: bob.")
        .says("sudo tarbac enrol bob")
        .says("Enforcing until")
        .ok();
    host.ssh("alice").from(ELSEWHERE).key().run("true").fails();
    enrol(&host, "bob");
    assert!(!host.root("tarbac doctor").ok().contains("cannot prove"));
}

#[test]
fn doctor_finds_who_cannot_prove_and_why() {
    let Some(host) = Host::start(POLICY, USERS) else {
        return;
    };
    assert_one(&host, "notes", "no-proof", "worth root");
    host.write_policy(&format!("{POLICY}[proof]\nhold = 'none'"));
    assert_one(&host, "notes", "cannot-prove", "prove: alice, bob.");
    let exempt = POLICY.replace("[host]", "[host]\nexempt = ['bob']");
    host.write_policy(&format!("{exempt}[proof]\nhold = 'none'"));
    assert_one(&host, "notes", "cannot-prove", "prove: alice.");
    let key = host
        .root("ssh-keygen -lf ~bob/.ssh/authorized_keys | cut -d' ' -f2")
        .ok();
    host.write_policy(&format!(
        "{POLICY}[proof]\nhold = 'none'\n[users.bob]\nfamiliar_keys = ['{key}']"
    ));
    assert_one(&host, "notes", "cannot-prove", "prove: alice.");
    host.ssh("bob").from(HOME).run("true").ok();
    assert_one(&host, "notes", "cannot-prove", "prove: alice, bob.");

    enrol(&host, "postgres");
    host.root("tarbac doctor").says("no problem found").ok();
    host.root("chmod o+x /var/lib/tarbac/secrets").ok();
    assert_one(&host, "findings", "file-mode", "secrets is open to others");
    host.root("echo >>$(echo /var/lib/tarbac/secrets/postgres/secret-*)")
        .ok();
    assert_one(&host, "findings", "secret-unusable", "checksum");
    host.root("rm -r /var/lib/tarbac/secrets").ok();
    assert_one(&host, "findings", "secret-unusable", "missing");

    host.write_policy(&format!(
        "{POLICY}[proof]\nhold = 'none'\nmethods = ['pam']\npam_users = ['alice', 'bob']"
    ));
    assert_one(&host, "findings", "proof-stack", "cannot read");
    for (stack, why) in [
        ("@include common-auth", "login password"),
        ("auth required pam_permit.so", "asks for a factor"),
        (
            "auth required pam_oath.so usersfile=/tmp/oath",
            "can write /tmp",
        ),
    ] {
        host.write_file("/etc/pam.d/tarbac-proof", stack);
        assert_one(&host, "findings", "proof-stack", why);
    }
    host.write_file(
        "/etc/pam.d/tarbac-proof",
        "auth required pam_oath.so usersfile=/etc/oath",
    );
    host.root("tarbac doctor").says("no problem found").ok();
}

#[test]
fn enforce_counts_on_a_code_only_from_an_admin_who_can_give_one() {
    let permissive = POLICY.replace("enforcing", "permissive");
    let fresh = format!("{permissive}proof_within = '15m'\n[proof]");
    let Some(host) = Host::start(&fresh, USERS) else {
        return;
    };
    let mut away = host.ssh("alice").from(ELSEWHERE).open();
    let refused = away.sudo("tarbac enforce </dev/null");
    refused
        .says("shuts you out, alice")
        .says("needs a proof")
        .says("every admin")
        .fails();
    enrol(&host, "alice");
    for policy in [fresh, format!("{permissive}[proof]")] {
        host.write_policy(&policy);
        let started = away.sudo("tarbac enforce </dev/null").ok();
        assert!(!started.contains("warning"), "{started}");
        host.root("tarbac enforce --off").ok();
    }
    host.root("rm -r /var/lib/tarbac/secrets").ok();
    let refused = away.sudo("tarbac enforce </dev/null");
    refused
        .says("shuts you out, alice")
        .says("secret is missing")
        .fails();
}

#[test]
fn codes_work_after_a_restore_and_a_backup_says_what_it_holds_and_lacks() {
    let Some(host) = Host::start(&format!("{POLICY}[proof]"), USERS) else {
        return;
    };
    let codes = enrol(&host, "alice");
    let prove = |code: &str| {
        host.ssh("alice")
            .from(HOME)
            .run(&format!("echo {code} | tarbac prove"))
    };
    prove(&codes[0]).ok();
    host.root("tarbac backup /root/saved")
        .says("secrets of 1 enrolment")
        .ok();
    host.root("systemctl stop tarbacd; rm -r /var/lib/tarbac /run/tarbac/secrets")
        .ok();
    host.root("tarbac restore /root/saved && systemctl start tarbacd")
        .ok();
    prove(&codes[0]).says("has been used").fails();
    prove(&codes[1]).ok();

    host.root(
        r#"set -e; systemctl stop tarbacd; tarbac trust suspend bob --reason "$(seq -s. 60)"
           note=$(find /var/lib/tarbac/spool -type l -lname '*suspend*')
           ln -sfn "999 $(readlink "$note" | cut -d' ' -f2-)" "$note"; systemctl start tarbacd"#,
    )
    .ok();
    let partial = host.root("tarbac backup /root/partial");
    assert_eq!(partial.says("1 event that only a newer release").status, 1);
    assert_one(&host, "findings", "newer-events", "newer release");
}

#[test]
fn a_sudoers_refusal_costs_the_owner_nothing_until_its_session_has_proved() {
    // When enforcing, the gate would refuse an unproven session before sudoers could.
    let permissive = POLICY.replace("enforcing", "permissive");
    let Some(host) = Host::start(&format!("{permissive}[proof]"), USERS) else {
        return;
    };
    host.sudoers("alice ALL=(ALL) NOPASSWD: ALL, !/usr/bin/id");
    let codes = enrol(&host, "alice");
    let await_refusals = |expected: &str| {
        let sql = "SELECT fact ->> '$.misuse.suspect' FROM events WHERE fact LIKE '%refused_command%' ORDER BY seq";
        let mut found = String::new();
        wait_until("the refusal is stored", || {
            found = host
                .root(&format!(
                    "sqlite3 -readonly /var/lib/tarbac/tarbac.db {}",
                    quote(sql)
                ))
                .stdout
                .replace('\n', "");
            found.len() >= expected.len()
        });
        assert_eq!(found, expected, "1 for each that is not charged");
    };
    host.wait_for_log(&["following the journal"]);
    // This session has ended when the daemon hears of it.
    host.root("systemctl stop tarbacd").ok();
    host.ssh("alice").from(ELSEWHERE).run("sudo -n id").fails();
    host.root("rm -rf /run/tarbac/sessions/*; systemctl start tarbacd")
        .ok();
    await_refusals("1");

    let mut away = host.ssh("alice").from(ELSEWHERE).open();
    away.run("sudo -n id").fails();
    await_refusals("11");
    away.answer("tarbac prove", &[&codes[0]]).ok();
    away.run("sleep 1; sudo -n id").fails();
    await_refusals("110");
}
