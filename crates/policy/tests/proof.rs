//! The `[proof]` table, `familiar_keys` and `proof_within`.

use tarbac_model::{HOUR, HoldLogins, MINUTE, ProofMethod};
use tarbac_policy::from_text;

const WHOLE: &str = include_str!("whole.toml");
const KEY: &str = "SHA256:uNiVztksCsDhcc0u9e8BujQXVUpKZIDTMczCvj3tD2s";

#[test]
fn every_key_is_read() {
    let policy = from_text(WHOLE).unwrap();
    let proof = policy.host.proof.as_ref().unwrap();
    assert_eq!(proof.methods, [ProofMethod::Pam, ProofMethod::Code]);
    assert!(proof.pam_users.include("bob", &[]) && !proof.pam_users.include("ann", &[]));
    assert!(proof.pam_users.include("ann", &["staff".into()]));
    assert_eq!(
        (proof.lasts, proof.hold, proof.hold_unenrolled),
        (36 * HOUR, HoldLogins::Unfamiliar, true)
    );
    assert!(
        proof
            .certificate_authorities
            .iter()
            .eq(["SHA256:+DiY3wvvV6TuJJhbpZisF/zLDA0zPMSvHdkr4UvCOqU"])
    );
    assert_eq!(policy.users["alice"].familiar_keys, [KEY]);
    let within = ["admin", "operator"].map(|role| policy.roles[role].proof_within);
    assert_eq!(within, [Some(15 * MINUTE), None]);
    let (of_sessions, of_admin) = (policy.approvers(None), policy.approvers(Some("admin")));
    assert!(of_sessions.users.iter().eq(["carol"]) && of_admin.groups.iter().eq(["dba"]));
    assert_eq!(policy.roles["admin"].approval.as_ref().unwrap().count, 2);
}

#[test]
fn an_empty_table_asks_for_a_code_and_holds_suspect_logins() {
    assert_eq!(from_text("version = 1").unwrap().host.proof, None);
    let policy = from_text("version = 1\n[proof]").unwrap();
    let proof = policy.host.proof.as_ref().unwrap();
    assert_eq!(proof.methods, [ProofMethod::Code]);
    assert_eq!(
        (proof.lasts, proof.hold, proof.hold_unenrolled),
        (12 * HOUR, HoldLogins::Suspect, false)
    );
}

#[test]
fn a_length_of_time_has_units_and_is_at_most_a_year() {
    let lasts = |text: &str| {
        let policy = from_text(&format!("version = 1\nproof.lasts = {text}")).ok()?;
        Some(policy.host.proof.as_ref()?.lasts)
    };
    for (text, seconds) in [
        ("'1s'", 1),
        ("'1h 30m'", 5400),
        ("'2w'", 336 * HOUR),
        ("'366d'", 8784 * HOUR),
    ] {
        assert_eq!(lasts(text), Some(seconds), "{text}");
    }
    for text in [
        "12",
        "'12'",
        "''",
        "'0s'",
        "'-1h'",
        "'1.5h'",
        "'1h30'",
        "'1M'",
        "'367d'",
        "'99999999999w'",
    ] {
        assert_eq!(lasts(text), None, "{text}");
    }
}

#[test]
fn a_mistake_is_named_with_its_file_and_line() {
    let methods = r#"["pam", "code"]"#;
    for (from, to, at, words) in [
        (methods, "[]", "methods = []", "\"code\", \"pam\" or both"),
        (methods, "'totp'", "totp", "\"code\""),
        (methods, "'code'", "pam_users", "only with \"pam\""),
        ("1d12h", "soon", "lasts", "a length of time"),
        (
            "lasts =",
            "last =",
            "last =",
            "nearest known key is \"lasts\"",
        ),
        ("\"unfamiliar\"", "'all'", "hold = 'all'", "\"unfamiliar\""),
        (
            "unenrolled = true",
            "unenrolled = 'yes'",
            "unenrolled",
            "true or false",
        ),
        ("SHA256:+", "MD5:+", "MD5", "ssh-keygen -l"),
        (KEY, &KEY[..49], "familiar_keys", "ssh-keygen -l"),
        (
            KEY,
            "ssh-ed25519 AAAAC3Nza",
            "familiar_keys",
            "ssh-keygen -l",
        ),
        (
            "count = 2",
            "count = 0",
            "approval",
            "a number from 1 to 10",
        ),
        ("by = [\"%dba\"], ", "", "approval", "who approves"),
        (
            "count = 2",
            "cont = 2",
            "approval",
            "nearest known key is \"count\"",
        ),
        ("\"15m\"", "15", "proof_within", "a length of time"),
        (
            &WHOLE[WHOLE.find("[proof]").unwrap()..],
            "",
            "proof_within",
            "without a [proof] table",
        ),
    ] {
        let text = WHOLE.replace(from, to);
        let line = text.lines().position(|line| line.contains(at)).unwrap() + 1;
        let error = from_text(&text).unwrap_err().to_string();
        assert!(
            error.starts_with(&format!("policy.toml:{line}: ")) && error.contains(words),
            "{to}: {error}"
        );
    }
}
