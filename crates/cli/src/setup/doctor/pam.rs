//! The module's place in the PAM stacks.

use tarbac_model::Host;
use tarbac_setup::pam::{self, Config, Kind, MODULE};

use super::diagnosis::Diagnosis;

const LOGINUID: &str = "pam_loginuid.so";
const LOGINS: [&str; 3] = ["sshd", "login", "remote"];

type Module = (String, Vec<String>);

pub(super) fn check(config: &Config, host: &Host, found: &mut Diagnosis) {
    if config.files_with_module().is_empty() {
        let message = "no PAM service runs the module, so nothing is gated";
        return found.finding("not-enabled", message, "tarbac enable");
    }
    let mut skippable = pam::skippable(config, &host.gate);
    for fault in pam::faults(config, &host.gate) {
        skippable.remove(&*fault.service);
        let modules = config.modules(&fault.service, fault.kind);
        let (code, what) = match position(&modules, MODULE) {
            Some(_) => ("stack-order", "the module is misplaced"),
            None => ("missing-hook", "a hook is missing"),
        };
        found.finding(code, format!("{what}: {fault}"), "tarbac enable");
    }
    if pam::misses_directory_passwords(config) {
        let message = "a hook is missing: passwd can change a password in the directory without \
                       running the module, so a guessed password stays suspect";
        found.finding("missing-hook", message, "tarbac enable");
    }
    for service in skippable {
        let message = format!(
            "PAM service {service} goes on when the module cannot be loaded, which any user can \
             bring about with a memory limit"
        );
        found.finding("module-skippable", message, "tarbac enable");
    }
    for service in pam::services(config, &host.gate) {
        if LOGINS.contains(&&*service) || config.sshd_services().contains(&service) {
            login_stacks(config, &service, found);
        }
    }
    for service in pam::outdated_copies(config) {
        let message = format!(
            "{}/{service} is tarbac's copy of a package's file, which has changed since",
            pam::DIRECTORY
        );
        found.finding("vendor-file-changed", message, "tarbac enable");
    }
    for service in config.sshd_services() {
        if host.gates("sshd") && !host.gates(service) {
            found.finding(
                "sshd-other-service",
                format!("sshd is gated, but its PAMServiceName {service} is not"),
                format!("add \"{service}\" to gate, and to the permissions of those who use it"),
            );
        }
    }
}

fn position(modules: &[Module], wanted: &str) -> Option<usize> {
    modules.iter().position(|(name, _)| name == wanted)
}

/// The first of the module's lines is the one that puts the session on record.
fn login_stacks(config: &Config, service: &str, found: &mut Diagnosis) {
    let modules = config.modules(service, Kind::Session);
    let Some(ours) = position(&modules, MODULE) else {
        return;
    };
    let (before, file) = (&modules[..ours], format!("{}/{service}", pam::DIRECTORY));
    if position(before, LOGINUID).is_none() {
        found.finding(
            "no-loginuid",
            format!(
                "PAM service {service} runs no pam_loginuid before the module, so a process \
                 that outlives its parent, as in tmux, is no longer known by its session"
            ),
            format!("put `session required {LOGINUID}` above the module's session line in {file}"),
        );
    }
    let reads_users_file = |(name, arguments): &Module| {
        let mut values = (arguments.iter()).filter_map(|a| a.strip_prefix("user_readenv="));
        name == "pam_env.so" && values.next_back().is_some_and(|value| value != "0")
    };
    // In the auth stack pam_env acts when credentials are set, which sshd does before the session.
    let auth = config.modules(service, Kind::Auth);
    if before.iter().chain(&auth).any(reads_users_file) {
        found.finding(
            "user-readenv",
            format!(
                "PAM service {service} reads ~/.pam_environment before the module, so a user \
                 can make a password login pass for a key login"
            ),
            format!("take user_readenv=1 off pam_env in {file}, or move it below the module's session line"),
        );
    }
}
