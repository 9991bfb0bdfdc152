//! What the module brings into the programs that load it.

use std::process::Command;

use tarbac_testbed::install_tree;

use crate::{MODULE, office};

#[test]
fn the_module_brings_no_library_and_no_table_of_error_texts() {
    let Some(host) = office() else { return };
    let libraries = |file: &str| host.root(&format!("ldd {file} | awk '{{print $1}}'")).ok();
    let ours = libraries(MODULE);
    let stock = libraries("/usr/lib/*/security/pam_faillock.so");
    assert!(ours.contains("libpam.so"), "{ours}");
    for library in ours.lines() {
        assert!(stock.contains(library), "{library} is not among {stock}");
    }

    // nix's `Errno` brings all of its texts wherever it is printed or boxed. `io::Error` asks libc.
    let text = nix::errno::Errno::EL2HLT.desc();
    let count = host.root(&format!("grep -ac '{text}' {MODULE}")).text();
    assert_eq!(count.trim(), "0");
}

#[test]
fn the_module_exports_its_six_hooks_and_nothing_else() {
    let mut find = Command::new("find");
    find.arg(install_tree()).args(["-name", "pam_tarbac.so"]);
    find.args("-exec nm --dynamic --defined-only --just-symbols {} +".split(' '));
    let listed = find.output().unwrap();
    assert!(listed.status.success(), "{listed:?}");
    let hooks = [
        "pam_sm_acct_mgmt",
        "pam_sm_authenticate",
        "pam_sm_chauthtok",
        "pam_sm_close_session",
        "pam_sm_open_session",
        "pam_sm_setcred",
    ];
    let symbols = String::from_utf8_lossy(&listed.stdout);
    assert_eq!(Vec::from_iter(symbols.lines()), hooks);
}
