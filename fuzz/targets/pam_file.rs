//! A PAM service file is refused, or takes the module once, means the same, and gives it up again.
#![no_main]

use std::collections::BTreeSet;

// Included, since only its own crate can edit a configuration in memory.
#[allow(dead_code, unused_imports)]
#[path = "../../crates/setup/src/pam/mod.rs"]
mod pam;

/// What `pam` asks of sshd's configuration when it loads a host's files, which this target never does.
mod door {
    pub fn named_pam_services() -> super::BTreeSet<String> {
        unreachable!("the configuration is made in memory")
    }
}

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let mut before = pam::Config::default();
    before.set("sshd", file.to_vec());
    let (mut after, gates) = (before.clone(), BTreeSet::new());
    if pam::wire(&mut after, &gates).is_err() {
        return;
    }
    assert!(after.means_the_same(&before));
    let mut again = after.clone();
    pam::wire(&mut again, &gates).unwrap();
    assert_eq!(again.files, after.files);

    if before.files_with_module().is_empty() {
        pam::unwire(&mut after);
        let unwired = after.content("sshd").unwrap();
        assert_eq!(unwired.trim_ascii_end(), file.trim_ascii_end());
    }
});
