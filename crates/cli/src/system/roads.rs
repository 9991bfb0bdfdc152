//! The roads to root on this host, for `init`, `doctor` and `adopt`.

pub mod doas;
pub mod groups;
pub mod polkit;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use tarbac_host::roads::{self, Program};
use tarbac_setup::tool;

const COCKPIT: [&str; 2] = [
    "/usr/lib/cockpit/cockpit-session",
    "/usr/libexec/cockpit-session",
];

pub fn programs() -> BTreeSet<Program> {
    roads::programs(Path::new("/"))
}

pub fn has_cockpit() -> bool {
    COCKPIT.iter().any(|path| Path::new(path).exists())
}

/// The PAM service at which this build can be gated. Debian's ksu, for one, is built without PAM.
pub fn service_of(program: &Program) -> Option<&'static str> {
    let names_libpam = || {
        let wanted = b"libpam.so";
        fs::read(&program.path).is_ok_and(|it| it.windows(wanted.len()).any(|at| at == wanted))
    };
    // sudo leaves PAM to its plugin, and tells root how that was built.
    let plugin_uses_pam = || {
        let answer = tool(&program.path.to_string_lossy()).arg("-V").output();
        answer.is_ok_and(|answer| {
            let said = String::from_utf8_lossy(&answer.stdout);
            let mut methods = said
                .lines()
                .filter(|it| it.starts_with("Authentication methods"));
            methods.all(|line| line.contains("'pam'"))
        })
    };
    (program.service).filter(|service| names_libpam() || (*service == "sudo" && plugin_uses_pam()))
}

/// What a policy can gate here besides sudo and su, by the names that it would use.
pub fn other_gates() -> BTreeSet<&'static str> {
    let gateable = programs().into_iter().filter(|it| service_of(it).is_some());
    (gateable.map(|program| program.name))
        .filter(|name| !matches!(*name, "sudo" | "su"))
        .collect()
}
