//! A policy loads and decides soundly, or gets one line of plain text about a line that it has.
#![no_main]

use tarbac_fuzz_targets::assert_decides_soundly;
use tarbac_model::text::printable;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match tarbac_policy::from_text(text) {
        Ok(policy) => assert_decides_soundly(&policy),
        Err(error) => {
            let said = error.to_string();
            assert_eq!(said, printable(&said));
            let lines = text.split('\n').count();
            let is_in_file = error.location.line.is_none_or(|line| line <= lines);
            assert!(is_in_file, "{said}");
        }
    }
});
