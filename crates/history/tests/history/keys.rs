//! The keys and certificates in sshd's results.

use serde_json::json;
use tarbac_history::Key;
use tarbac_model::Certificate;
use tarbac_model::trust::Observation;

use crate::support::*;

const KEY: &str = "SHA256:KKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKK+/";
const CA: &str = "SHA256:CCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCC";
const OTHER: &str = "SHA256:OOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOOO";

fn by_key(result: &str, key: &str) -> String {
    format!("{result} publickey for alice from 192.0.2.7 port 4000 ssh2: {key}")
}

/// Of each login, as the fold is told of it.
fn keys_in(files: &[&[u8]]) -> Vec<Option<Key>> {
    let read = read(files);
    let observations = read.records.iter().flat_map(|record| record.observations());
    let key = |seen| match seen {
        Observation::Login { login, .. } => Some(login.key),
        _ => None,
    };
    observations.filter_map(key).collect()
}

fn key_of(messages: &[&str]) -> Option<Key> {
    let log: String = messages.iter().map(|text| sshd(0, 7, text)).collect();
    let [key] = keys_in(&[log.as_bytes()]).try_into().expect("one login");
    key
}

fn with_id(id: &str) -> String {
    by_key(
        "Accepted",
        &format!("ED25519-CERT {KEY} ID {id} (serial 7) CA RSA {CA}"),
    )
}

fn certified(id: &str) -> Option<Key> {
    let (authority, id) = (CA.into(), id.into());
    Some(Key {
        certificate: Some(Certificate { authority, id }),
        ..Key::plain(KEY)
    })
}

#[test]
fn a_login_has_its_key_whichever_sources_tell_of_it() {
    let message = by_key("Accepted", &format!("ED25519-SK {KEY}"));
    let (text, journal) = (sshd(0, 7, &message), entry(0, &message, json!({})));
    let wtmp = utmp(384, 7, 9, ["pts/0", "alice", "192.0.2.7"], -1);
    for files in [
        &[text.as_bytes()][..],
        &[journal.as_bytes()],
        &[&wtmp, text.as_bytes()],
    ] {
        assert_eq!(keys_in(files), [Some(Key::plain(KEY))]);
    }
}

#[test]
fn only_a_users_sha256_fingerprint_is_a_key() {
    let md5 = "RSA 39:33:99:e9:a0:dc:f2:33:a3:e5:72:3b:7c:3a:56:84";
    let old_certificate = format!("RSA-CERT ID {KEY} (serial 1) CA RSA {CA}");
    for named in [md5, "RSA MD5:39:33", "RSA SHA256:short", &old_certificate] {
        assert_eq!(key_of(&[&by_key("Accepted", named)]), None, "{named}");
    }
    let host_key = by_key("Accepted", &format!("RSA {KEY}")).replace("publickey", "hostbased");
    assert_eq!(key_of(&[&host_key]), None);
    assert_eq!(
        key_of(&[&by_key("Failed", &format!("RSA {KEY}")), ACCEPTED]),
        None
    );
}

#[test]
fn a_certificates_id_chooses_neither_its_key_nor_its_authority() {
    let posing = format!("bob (serial 1) CA RSA {OTHER}");
    let nested = format!("x from 198.51.100.1 port 1 ssh2: RSA {OTHER}");
    for id in ["alice@example.org", "", "two words", &posing, &nested] {
        assert_eq!(key_of(&[&with_id(id)]), certified(id));
    }
}

#[test]
fn a_line_that_sshd_has_cut_gives_only_the_inner_key() {
    let tail = format!(" (serial 1) CA RSA {OTHER}");
    let whole = with_id(&"x".repeat(600));
    let cut = format!("{}{tail}", &whole[..500 - tail.len()]);
    assert_eq!(key_of(&[&cut]), Some(Key::plain(KEY)));
}

#[test]
fn an_id_is_read_as_the_module_reads_it() {
    assert_eq!(
        key_of(&[&with_id(r"CORP\\zo\303\253\t\x")]),
        certified("CORP\\zoë\t\\x")
    );
    assert_eq!(
        key_of(&[&with_id(&"x".repeat(260))]),
        certified(&"x".repeat(256))
    );
}

#[test]
fn a_key_that_is_one_of_two_methods_is_the_logins_key() {
    let [first, last] = ["Partial", "Accepted"].map(|how| by_key(how, &format!("RSA {KEY}")));
    let password_first = ACCEPTED.replace("Accepted", "Partial");
    let typo = "error: PAM: Authentication failure for alice from 192.0.2.7";
    let answered = ACCEPTED.replace("password", "keyboard-interactive/pam");
    for messages in [
        &[&*first, ACCEPTED][..],
        &[&password_first, &last],
        &[&first, typo, &answered],
    ] {
        assert_eq!(key_of(messages), Some(Key::plain(KEY)), "{messages:?}");
    }
    let other_first = by_key("Partial", &format!("RSA {OTHER}"));
    assert_eq!(key_of(&[&other_first, &last]), Some(Key::plain(KEY)));
}
