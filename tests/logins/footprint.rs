//! What every login would pay to load, and the module therefore does without.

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
