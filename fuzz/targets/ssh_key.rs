//! Any key or certificate gets well-formed fingerprints, and only a certificate another key's.
#![no_main]

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use sha2::{Digest, Sha256};
use tarbac_fuzz_targets::assert_is_key;
use tarbac_host::ssh_keys::parse;

libfuzzer_sys::fuzz_target!(|blob: &[u8]| {
    assert_is_key(&parse(&String::from_utf8_lossy(blob)));

    let key = parse(&STANDARD.encode(blob));
    assert_is_key(&key);
    let of_blob = format!("SHA256:{}", STANDARD_NO_PAD.encode(Sha256::digest(blob)));
    assert_eq!(key.fingerprint == of_blob, key.certificate.is_none());
});
