//! The programs and groups by which a user can become root, as far as this host has them.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Their members can start a privileged container or machine, or read a disk or every password.
pub const ROOT_GROUPS: [&str; 6] = ["docker", "lxd", "incus-admin", "libvirt", "disk", "shadow"];

const DIRECTORIES: [&str; 8] = [
    "usr/bin",
    "usr/sbin",
    "bin",
    "sbin",
    "usr/local/bin",
    "usr/local/sbin",
    "usr/lib/cargo/bin",
    "usr/lib/mit/bin",
];
/// Each with the PAM service that it asks every time, if it has one.
const SETUID: [(&str, Option<&str>); 7] = [
    ("sudo", Some("sudo")),
    ("su", Some("su")),
    ("doas", Some("doas")),
    ("ksu", Some("ksu")),
    ("please", None),
    ("super", None),
    ("calife", None),
];
const POLKIT_HELPERS: [&str; 4] = [
    "usr/lib/polkit-1/polkit-agent-helper-1",
    "usr/libexec/polkit-agent-helper-1",
    "usr/libexec/polkit-1/polkit-agent-helper-1",
    "usr/lib/policykit-1/polkit-agent-helper-1",
];
const DOAS_FILES: [&str; 2] = ["etc/doas.conf", "usr/local/etc/doas.conf"];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Program {
    /// As a policy names it.
    pub name: &'static str,
    pub service: Option<&'static str>,
    pub path: PathBuf,
}

/// Every build, once, under whatever name it has: `sudo`, `sudo.ws`, `sudo-rs`.
pub fn programs(root: &Path) -> BTreeSet<Program> {
    let directories = DIRECTORIES
        .iter()
        .flat_map(|it| fs::read_dir(root.join(it)));
    let setuid = directories.flatten().flatten().filter_map(|entry| {
        let file_name = entry.file_name();
        let stem = file_name.to_str()?.split(['.', '-']).next()?;
        let &(name, service) = SETUID.iter().find(|(name, _)| *name == stem)?;
        let path = entry.path().canonicalize().ok()?;
        let file = fs::metadata(&path).ok()?;
        let is_usable = name != "doas" || doas_file(root).is_some();
        (file.uid() == 0 && file.mode() & 0o4000 != 0 && is_usable).then_some(Program {
            name,
            service,
            path,
        })
    });
    // From polkit 127 on, the helper is a service and not setuid.
    let helper = (POLKIT_HELPERS.iter()).find_map(|path| root.join(path).canonicalize().ok());
    let polkit = helper.map(|path| Program {
        name: "polkit",
        service: Some("polkit-1"),
        path,
    });
    setuid.chain(polkit).collect()
}

/// Without it, doas runs nothing.
pub fn doas_file(root: &Path) -> Option<PathBuf> {
    let mut files = DOAS_FILES.iter().map(|path| root.join(path));
    files.find(|path| path.exists())
}

pub fn is_login_shell(shell: &Path) -> bool {
    !(["nologin", "false", "sync"].iter()).any(|name| shell.ends_with(name))
}
