//! Entries of a compiled policy, under a right checksum, are an error or a policy that decides soundly.
#![no_main]

use tarbac_fuzz_targets::{assert_decides_soundly, scratch};
use tarbac_host::{PolicyStore, stored};
use tarbac_model::text::fingerprint;

/// Always whole: a damaged head is logged, and a fuzzer would flood syslog.
const HEAD: &str = concat!(
    "head\t",
    r#"{"sources":[],"host":{"mode":"enforcing","gate":["sudo"],"exempt":[],"#,
    r#""semantics":"guarded","familiar_origins":[]},"roles_for_everyone":["all"],"#,
    r#""has_group_members":true}"#,
    "\n"
);

/// Format 2, with one bucket.
fn index_of(bucket: &str) -> Vec<u8> {
    let (count, offset, length) = (1, 48, bucket.len() as u64);
    let checksum = fingerprint(bucket.as_bytes()) ^ (count << 32);
    let numbers = [count, offset, length, checksum].map(u64::to_le_bytes);
    [
        b"tarbac index v2\n",
        numbers.as_flattened(),
        bucket.as_bytes(),
    ]
    .concat()
}

libfuzzer_sys::fuzz_target!(|entries: &str| {
    let (_root, paths) = scratch();
    let index = index_of(&format!("{HEAD}{entries}"));
    stored::replace(&paths.compiled_policy(), &index, false).unwrap();
    let store = PolicyStore::open(&paths).expect("the head is whole");
    if let Ok(policy) = store.slice("alice", &["staff".into()], &[]) {
        assert_decides_soundly(&policy);
    }
});
