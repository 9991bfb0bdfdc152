//! Programs that go around the module, and settings of sshd and sudo that do.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use anyhow::ensure;
use tarbac_host::{State, identity};
use tarbac_model::Host;
use tarbac_setup::pam::Config;
use tarbac_setup::tool;

use super::diagnosis::Diagnosis;
use crate::system::sudoers::Sudoers;

const SUDO_CONF: &str = "/etc/sudo.conf";
const SUDO_RS: &str = "/usr/bin/sudo-rs";
/// These reset a session's groups after their last call to PAM. Each has its PAM service.
const DROP_GROUPS: [(&str, &str); 2] = [("Cockpit", "cockpit"), ("xrdp", "xrdp-sesman")];

pub(super) fn dropping_groups(config: &Config, found: &mut Diagnosis) {
    for (program, service) in DROP_GROUPS {
        if config.has_service(service) {
            found.note(
                "groups-dropped",
                format!(
                    "{program} drops the groups that roles grant; gates judge its sessions as usual"
                ),
                "in such a session, run `tarbac activate ROLE` for a shell with the groups",
            );
        }
    }
}

pub(super) fn sshd(found: &mut Diagnosis) -> anyhow::Result<()> {
    let answer = match tool("sshd").arg("-T").output() {
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(()),
        answer => answer?,
    };
    let complaint = String::from_utf8_lossy(&answer.stderr);
    if complaint.contains("privilege separation directory") {
        let message = "sshd is not running, and so cannot tell whether it uses PAM";
        found.note("sshd-stopped", message, "start sshd, and run this again");
        return Ok(());
    }
    ensure!(answer.status.success(), "sshd -T: {}", complaint.trim());
    let settings = String::from_utf8_lossy(&answer.stdout).to_lowercase();
    if !settings.lines().any(|line| line == "usepam yes") {
        found.finding(
            "sshd-without-pam",
            "sshd has UsePAM no, so the module sees no ssh login and no wrong password",
            "set UsePAM yes in /etc/ssh/sshd_config or sshd_config.d, then reload sshd",
        );
    }
    Ok(())
}

pub(super) fn sudo(
    state: Option<&State>,
    host: &Host,
    found: &mut Diagnosis,
) -> anyhow::Result<()> {
    let sudoers = Sudoers::of_host()?;
    for what in &sudoers.unread {
        let message = format!("a part of sudoers is not read: {what}");
        found.finding("sudoers-unread", message, "mend it; visudo -c checks it");
    }
    if host.gates("sudo") {
        gate(&sudoers, host, found);
    }
    if sudoers.is_sudo_rs || Path::new(SUDO_RS).exists() {
        found.note(
            "sudo-rs-silent",
            "sudo-rs logs no refusal by sudoers, so trying forbidden commands with it costs no trust",
            "where that matters, keep only the original sudo",
        );
    }
    let (Some(state), true) = (state, sudoers.is_sudo_rs || asks_nss_for_groups()) else {
        return Ok(());
    };
    for rule in &sudoers.rules {
        for written in rule.users.iter().filter_map(|user| user.strip_prefix('%')) {
            let gid = written.strip_prefix('#').and_then(|gid| gid.parse().ok());
            let group = gid.and_then(identity::group_name).unwrap_or(written.into());
            if !state.policy.is_role_group(&group)? {
                continue;
            }
            let (code, cause, fix) = if sudoers.is_sudo_rs {
                let fix = "name the role's members in that line, and let the gate judge them";
                ("sudo-rs-role-line", "sudo-rs", fix.into())
            } else {
                let fix = format!("write `Set group_source adaptive` in {SUDO_CONF}");
                ("group-source", "sudo with group_source dynamic", fix)
            };
            let message = format!(
                "{}: %{written} matches nobody: {cause} does not see the groups that a role grants",
                rule.at
            );
            found.finding(code, message, fix);
        }
    }
    Ok(())
}

fn gate(sudoers: &Sudoers, host: &Host, found: &mut Diagnosis) {
    for (at, setting) in &sudoers.defaults {
        if setting == "!pam_acct_mgmt" {
            found.finding(
                "sudo-skips-account",
                format!("{at}: with !pam_acct_mgmt, sudo never comes to the gate"),
                "remove that setting with visudo",
            );
        }
        if let Some(("pam_service" | "pam_login_service" | "pam_askpass_service", service)) =
            setting.split_once('=')
            && !host.gates(service)
        {
            found.finding(
                "sudo-other-service",
                format!("{at}: sudo uses PAM service {service}, which is not gated"),
                "remove that setting with visudo",
            );
        }
    }
}

fn asks_nss_for_groups() -> bool {
    let bytes = fs::read(SUDO_CONF).unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes).to_lowercase();
    let is_dynamic = |line: &str| {
        let words = Vec::from_iter(line.split('#').next()?.split_whitespace());
        matches!(words[..], ["set", "group_source", _]).then(|| words[2] == "dynamic")
    };
    text.lines().rev().find_map(is_dynamic).unwrap_or(false)
}
