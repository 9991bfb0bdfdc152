//! What the module brings into the programs that load it.

use std::process::Command;

use tarbac_testbed::install_tree;

use crate::{MODULE, office};

#[test]
fn the_module_loads_no_library_but_libc_libm_libgcc_and_libpam() {
    let Some(host) = office() else { return };
    let libraries = |files: &str| {
        let names = format!("ldd {files} | awk '{{print $1}}' | sed 's,.*/,,; s/:$//'");
        host.root(&names).ok()
    };
    let ours = libraries(MODULE);
    let allowed = libraries("/usr/lib/*/{libc.so.6,libm.so.6,libgcc_s.so.1,libpam.so.0}");
    assert!(ours.contains("libpam.so"), "{ours}");
    for library in ours.lines() {
        let is_allowed = allowed.lines().any(|other| other == library);
        assert!(is_allowed, "{library} is not among {allowed}");
    }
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
