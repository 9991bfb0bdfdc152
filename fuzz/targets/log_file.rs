//! Syslog text, a journal export, wtmp or btmp, gzipped or not, gives only records within limits.
#![no_main]

use tarbac_fuzz_targets::{assert_within_limits, read_log};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // journalctl and SQLite parse these.
    if bytes.starts_with(b"LPKSHHRH") || bytes.starts_with(b"SQLite") {
        return;
    }
    for record in read_log(bytes).unwrap_or_default() {
        assert_within_limits(&record);
    }
});
