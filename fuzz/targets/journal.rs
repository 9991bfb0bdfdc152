//! Journal entries give only records within limits, and no login unless root sent them.
#![no_main]

use serde_json::Value;
use tarbac_fuzz_targets::assert_within_limits;
use tarbac_history::{JournalParser, Kind};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut parser = JournalParser::new(Some(|name| (name == "alice").then_some(1000)));
    for line in text.lines() {
        let (Ok(entry), Ok(fields)) = (
            parser.parse(line.as_bytes()),
            serde_json::from_str::<Value>(line),
        ) else {
            continue;
        };
        // serde also reads a struct from the list of its fields.
        let uid = fields.get("_UID").unwrap_or(&fields[2]);
        let is_root = *uid == 0 || uid.as_str().is_some_and(|uid| uid.parse() == Ok(0_u32));
        for record in &entry.records {
            assert_within_limits(record);
            let is_login = matches!(record.kind, Kind::Login { .. });
            assert!(is_root || !is_login, "{record:?}");
        }
    }
    parser.finish().iter().for_each(assert_within_limits);
});
