//! Lines that refuse when the library cannot be loaded.
//!
//! A setuid program keeps its caller's memory limit, so any user can make that happen. PAM would
//! then skip the gate, and tell a right password from a wrong one with nobody counting.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use super::insert::insert;
use super::stack::{Entry, Stack};
use super::{Config, Kind, MODULE};

/// Where distributions put it, and where its authors advise.
const SUDO_RS: [&str; 3] = [
    "/usr/bin/sudo-rs",
    "/usr/lib/cargo/bin/sudo",
    "/usr/local/bin/sudo",
];
/// These check no password, and let nobody through but root.
const HARMLESS: [&str; 4] = [MODULE, "pam_rootok.so", "pam_env.so", "pam_faildelay.so"];
const CAP_SYS_RESOURCE: u64 = 1 << 24;

/// sudo lifts the limit, unless this host denies it the capability, as containers do.
fn sudo_keeps_limits() -> bool {
    let status = fs::read_to_string("/proc/1/status").unwrap_or_default();
    let bounds = status.lines().find_map(|line| line.strip_prefix("CapBnd:"));
    let bounds = bounds.and_then(|hex| u64::from_str_radix(hex.trim(), 16).ok());
    bounds.is_some_and(|bounds| bounds & CAP_SYS_RESOURCE == 0)
        || SUDO_RS.iter().any(|path| Path::new(path).exists())
}

fn control(kind: Kind) -> &'static str {
    match kind {
        Kind::Account => "[perm_denied=die module_unknown=die default=ignore]",
        _ => "[module_unknown=die default=ignore]",
    }
}

pub(super) fn is_strict(entry: &Entry, kind: Kind) -> bool {
    entry.rule.is(MODULE) && entry.rule.control == control(kind)
}

fn needs_library(stack: &Stack, kind: Kind) -> bool {
    let is_harmless = |entry: &&Entry| HARMLESS.iter().any(|module| entry.rule.is(module));
    let mut leading = stack.0.iter().take_while(is_harmless);
    stack.0.is_empty() || leading.any(|entry| is_strict(entry, kind))
}

/// su asks everyone but root for a password. The others may ask for none, and so need both lines.
fn stacks(config: &Config, gates: &BTreeSet<String>) -> Vec<(&'static str, Kind)> {
    let mut stacks = vec![("su", Kind::Auth), ("su-l", Kind::Auth)];
    let gates_sudo = gates.contains("sudo") || gates.contains("sudo-i");
    let sudo = ["sudo", "sudo-i"].into_iter();
    let others = ["polkit-1", "doas", "ksu"].into_iter();
    let services = (sudo.filter(|_| gates_sudo && sudo_keeps_limits()))
        .chain(others.filter(|service| gates.contains(*service)));
    stacks.extend(services.flat_map(|service| [(service, Kind::Auth), (service, Kind::Account)]));
    stacks.retain(|(service, _)| config.is_editable(service));
    stacks
}

/// The services in which a user can keep the module from running.
pub fn skippable(config: &Config, gates: &BTreeSet<String>) -> BTreeSet<&'static str> {
    let mut stacks = stacks(config, gates);
    stacks.retain(|(service, kind)| !needs_library(&config.stack(service, *kind), *kind));
    stacks.into_iter().map(|(service, _)| service).collect()
}

pub(crate) fn require_library(config: &mut Config, gates: &BTreeSet<String>) {
    for (service, kind) in stacks(config, gates) {
        if !needs_library(&config.stack(service, kind), kind)
            && let Some(edited) = insert(config, service, kind, control(kind), needs_library)
        {
            *config = edited;
        }
    }
}
