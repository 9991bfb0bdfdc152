//! The ID that a user gives a certificate chooses neither the address, the key nor the authority.
#![no_main]

use tarbac_fuzz_targets::read_log;
use tarbac_history::{Kind, Place};

const KEY: &str = "SHA256:KKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKK";
const CA: &str = "SHA256:CCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCCC";
const LONGEST_MESSAGE: usize = 500;

libfuzzer_sys::fuzz_target!(|id: &str| {
    // sshd escapes all else.
    if !id.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return;
    }
    let mut message = format!(
        "Accepted publickey for alice from 192.0.2.7 port 4000 ssh2: \
         RSA-CERT {KEY} ID {id} (serial 1) CA RSA {CA}"
    );
    let is_whole = message.len() < LONGEST_MESSAGE;
    message.truncate(LONGEST_MESSAGE);
    let line = format!("Mar  2 10:00:00 host sshd[7]: {message}\n");
    let records = read_log(line.as_bytes()).expect("a line of syslog is read");
    let [record] = records.try_into().expect("one record");
    let user = Place::from_remote_host("192.0.2.7");
    assert!(matches!(record.kind, Kind::Login { from, .. } if from == user));
    let key = record.key.expect("it has a key");
    assert_eq!(key.fingerprint, KEY);
    let authority = key.certificate.map(|signed| signed.authority);
    assert_eq!(authority.as_deref(), is_whole.then_some(CA));
});
