//! The user name that a stranger gives sshd chooses neither the verdict nor the address.
#![no_main]

use tarbac_fuzz_targets::read_log;
use tarbac_history::{Kind, Place};

libfuzzer_sys::fuzz_target!(|name: &[u8]| {
    // sshd escapes control characters, and cuts the name at 100 bytes.
    if name.len() > 100 || name.iter().any(u8::is_ascii_control) {
        return;
    }
    let start = b"Mar  2 10:00:00 host sshd[7]: Failed password for invalid user ";
    let line = [start, name, b" from 192.0.2.7 port 4000 ssh2\n"].concat();
    let records = read_log(&line).expect("a line of syslog is read");
    let kinds = Vec::from_iter(records.into_iter().map(|record| record.kind));
    let stranger = Place::from_remote_host("192.0.2.7");
    let is_failure = matches!(kinds[..], [Kind::WrongPassword { from, .. }] if from == stranger);
    assert!(is_failure, "{kinds:?}");
});
