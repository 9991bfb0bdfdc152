//! Fingerprints, against ssh-keygen's.

use std::process::Command;

use tarbac_host::ssh_keys;

/// Runs a script in a scratch directory, and returns the words that it prints.
fn words(script: &str) -> Vec<String> {
    let directory = tempfile::tempdir().unwrap();
    let output = Command::new("sh")
        .args(["-ec", script])
        .current_dir(&directory)
        .output();
    let output = output.unwrap();
    assert!(output.status.success(), "{output:?}");
    let text = String::from_utf8(output.stdout).unwrap();
    text.split_whitespace().map(Into::into).collect()
}

/// The key, its certificate, and the fingerprints of the key and of the authority.
fn certified(kind: &str) -> [String; 4] {
    let script = format!(
        "ssh-keygen -qN '' -t ed25519 -f ca; ssh-keygen -qN '' -t {kind} -f key
         ssh-keygen -qs ca -I 'alice (serial 9) CA' -n alice key.pub
         cut -d' ' -f2 key.pub key-cert.pub
         for file in key ca; do ssh-keygen -lf $file.pub | cut -d' ' -f2; done"
    );
    words(&script).try_into().unwrap()
}

#[test]
fn keys_and_certificates_of_every_kind_have_ssh_keygens_fingerprints() {
    for kind in ["ed25519", "rsa -b 1024", "ecdsa -b 256", "ecdsa -b 521"] {
        let [key, certificate, fingerprint, authority] = certified(kind);
        assert_eq!(
            ssh_keys::parse(&key),
            tarbac_model::Key::plain(&fingerprint)
        );
        let parsed = ssh_keys::parse(&certificate);
        assert_eq!(parsed.fingerprint, fingerprint, "{kind}");
        let signed = parsed.certificate.unwrap();
        assert_eq!(
            (signed.authority, &*signed.id),
            (authority, "alice (serial 9) CA")
        );
    }
}

#[test]
fn no_mutation_of_a_key_keeps_its_fingerprint() {
    let [key, _, fingerprint, _] = certified("ed25519");
    for mutant in tarbac_fuzz::mutants(&key, &["=", "AAAA", " "], 2000) {
        let mutant = String::from_utf8_lossy(&mutant);
        assert_eq!(
            ssh_keys::parse(&mutant).fingerprint == fingerprint,
            mutant == key,
            "{mutant}"
        );
    }
}
