//! Where the module has to stand, and in which services.

use std::collections::BTreeSet;
use std::fmt;

use tarbac_model::base_service;

use super::stack::{Entry, Stack};
use super::strict::is_strict;
use super::{Config, Kind, MODULE};

const LOGINUID: &str = "pam_loginuid.so";

/// Services that log in, change user or change a password.
const KNOWN: [&str; 13] = [
    "sshd",
    "login",
    "remote",
    "su",
    "su-l",
    "sudo",
    "sudo-i",
    "runuser",
    "runuser-l",
    "cron",
    "passwd",
    "chpasswd",
    "tarbac",
];

/// A stack in which the module is missing or misplaced.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub service: String,
    pub kind: Kind,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { service, kind } = self;
        let place = match kind {
            Kind::Auth | Kind::Account => "first",
            Kind::Session => "after pam_loginuid, where no line can skip it",
            Kind::Password => "last",
        };
        let control = kind.control();
        write!(
            f,
            "PAM service {service} needs `{kind} {control} {MODULE}` {place}"
        )
    }
}

pub(super) fn starts_login(config: &Config, name: &str) -> bool {
    let is_live = !name.contains(['.', '~']) && config.is_editable(name);
    // systemd's own open sessions for user managers and for run0, where nobody arrives.
    let is_systemds = name.starts_with("systemd-") && config.is_vendors(name);
    let runs_loginuid = |entry: &Entry| entry.runs(LOGINUID);
    is_live && !is_systemds && (config.stack(name, Kind::Session).0.iter()).any(runs_loginuid)
}

/// The services that must run the module: the known ones, the gated ones, sshd's, and any that
/// starts a login. Sorted, which puts `su` before the `su-l` that includes it.
pub fn services(config: &Config, gates: &BTreeSet<String>) -> BTreeSet<String> {
    let has_no_stack = |name: &str| config.stack(name, Kind::Account).0.is_empty();
    let gate_falls_back = gates.iter().any(|gate| match gate.as_str() {
        "sudo" => has_no_stack(gate) || has_no_stack("sudo-i"),
        "su" => has_no_stack(gate) || has_no_stack("su-l"),
        _ => has_no_stack(gate),
    });
    let sshd_falls_back = config.sshd_services().iter().any(|name| {
        let kinds = [Kind::Auth, Kind::Account, Kind::Session];
        (kinds.iter()).any(|kind| config.stack(name, *kind).0.is_empty())
    });
    let is_gated = |name: &str| (gates.iter()).any(|gate| base_service(gate) == base_service(name));
    let wanted = |name: &&str| {
        is_gated(name)
            || config.sshd_services().contains(*name)
            || (KNOWN.contains(name) && config.is_editable(name))
            || starts_login(config, name)
            || (*name == "other" && (gate_falls_back || sshd_falls_back))
    };
    config.names().filter(wanted).map(str::to_owned).collect()
}

/// Every stack of [`services`] that lacks the module in its place.
pub fn faults(config: &Config, gates: &BTreeSet<String>) -> Vec<Fault> {
    let mut faults = Vec::new();
    for service in services(config, gates) {
        for kind in Kind::ALL {
            if !is_sound(&config.stack(&service, kind), kind) {
                faults.push(Fault {
                    service: service.clone(),
                    kind,
                });
            }
        }
    }
    faults
}

/// An empty stack counts as sound: one line there would cut the service off from `other`.
pub(super) fn is_sound(stack: &Stack, kind: Kind) -> bool {
    let ours = |entry: &Entry| is_ours(entry, kind);
    match kind {
        Kind::Auth | Kind::Account => {
            let mut entries = stack.0.iter();
            entries.find(|entry| !entry.rule.is_door()).is_none_or(ours)
        }
        Kind::Password => stack.0.last().is_none_or(ours),
        Kind::Session => stack.0.is_empty() || session_line(stack).is_some(),
    }
}

/// Sound, and with the session line ahead of pam_env, which can let a user set the variables
/// in which sshd names the method of the login.
pub(super) fn is_ideal(stack: &Stack, kind: Kind) -> bool {
    let follows_env = |line: usize| {
        stack.0[after_loginuid(stack)..line]
            .iter()
            .any(|entry| entry.runs("pam_env.so"))
    };
    is_sound(stack, kind)
        && !(kind == Kind::Session && session_line(stack).is_some_and(follows_env))
}

fn is_ours(entry: &Entry, kind: Kind) -> bool {
    let has_its_control = entry.rule.control == kind.control();
    (entry.rule.is(MODULE) && has_its_control) || is_strict(entry, kind)
}

fn after_loginuid(stack: &Stack) -> usize {
    stack
        .0
        .iter()
        .rposition(|entry| entry.runs(LOGINUID))
        .map_or(0, |at| at + 1)
}

pub(super) fn session_line(stack: &Stack) -> Option<usize> {
    (after_loginuid(stack)..stack.0.len())
        .find(|&at| is_ours(&stack.0[at], Kind::Session) && stack.always_reaches(at))
}
