//! A snapshot under a right checksum is an error, or an account that has a standing and can be
//! written and read again.
#![no_main]

use tarbac_fuzz_targets::{NOW, alice, assert_is_opinion, scratch};
use tarbac_host::records::{self, AccountRecord, Snapshot};
use tarbac_host::stored;
use tarbac_model::Policy;
use tarbac_model::text::fingerprint;

libfuzzer_sys::fuzz_target!(|body: &str| {
    let (_root, paths) = scratch();
    let path = records::account_path(&paths, "alice");
    let file = format!("1 {:016x}\n{body}", fingerprint(body.as_bytes()));
    stored::replace(&path, file.as_bytes(), false).unwrap();
    let policy = Policy::default();
    let profile = policy.profile("alice");
    let read = || records::account(&paths, &alice(), &profile);
    let Ok(account) = read() else { return };
    assert_is_opinion(account.standing(NOW, &profile));

    let snapshot: Snapshot<AccountRecord> = stored::read_file(&path).unwrap().unwrap();
    stored::write_file(&path, &snapshot, false).unwrap();
    assert_eq!(read(), Ok(account));
});
