//! `tarbac doctor`: finds what silently defeats tarbac on this host, and gives the fix.

mod daemon;
mod diagnosis;
mod door;
mod files;
mod fleet;
mod gates;
mod lockout;
mod missing;
mod mounts;
mod pam;
mod policy;
mod polkit_helper;
mod programs;
mod proof;
mod recording;
mod roads;
mod selinux;

use std::io::Write;

use anyhow::ensure;
use nix::unistd::geteuid;
use serde_json::json;
use tarbac_host::{Paths, State};
use tarbac_model::Host;
use tarbac_model::text::printable;
use tarbac_setup::pam::Config;

use crate::output::Outcome;
use diagnosis::{Diagnosis, Remark};

#[derive(clap::Args)]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let why = "sudoers and tarbac's state are root's; run: sudo tarbac doctor";
    ensure!(geteuid().is_root(), why);
    let paths = Paths::system();
    let config = Config::load()?;
    let is_enabled = !config.files_with_module().is_empty();
    let mut found = Diagnosis::default();

    let state = policy::in_force(&paths, &mut found);
    let state = state.as_ref();
    let host = state.map_or_else(Host::default, |state| state.policy.host().clone());
    pam::check(&config, &host, &mut found);
    lockout::stacks(&config, &host, &mut found);
    found.examine("sshd", programs::sshd);
    found.examine("the door", |found| door::check(&config, &host, found));
    found.examine("sudo", |found| programs::sudo(state, &host, found));
    if let Ok(policy) = tarbac_policy::load(&paths.policy) {
        found.examine("the role groups", |found| policy::groups(&policy, found));
        found.examine("the roles", |found| gates::without_bar(&policy, found));
        found.examine("the admins", |found| {
            lockout::outlook(&paths, &policy, found)
        });
        if policy.roles.values().any(|role| !role.groups.is_empty()) {
            found.examine("the mounts", mounts::check);
            programs::dropping_groups(&config, &mut found);
        }
    }
    if let Some(state) = state {
        found.examine("the proofs", |found| proof::check(state, found));
    }
    files::check(&paths, &mut found);
    let roads = state.map_or_else(Vec::new, |state| roads::check(state, &config, &mut found));
    daemon::clock(&paths, &mut found);
    if is_enabled {
        found.examine("SELinux", selinux::check);
        found.examine("polkit's helper", |found| {
            polkit_helper::check(&paths, found)
        });
        daemon::check(&paths, &mut found);
        missing::check(&paths, state, &mut found);
        recording::check(&paths, state, &config, &mut found);
        if let Some(state) = state {
            found.examine("the fleet link", |found| fleet::check(state, found));
        }
    }

    let mode = match state.map(State::is_enforcing) {
        _ if !is_enabled => "disabled",
        Some(true) => "enforcing",
        Some(false) => "permissive",
        None => "without a policy",
    };
    let Diagnosis { findings, notes } = found;
    let ok = findings.is_empty();
    if args.json {
        let report =
            json!({"ok": ok, "mode": mode, "findings": findings, "notes": notes, "roads": roads});
        writeln!(out, "{report}")?;
    } else {
        for (level, remarks) in [("problem", &findings), ("note", &notes)] {
            for Remark { message, fix, .. } in remarks {
                let (message, fix) = (printable(message), printable(fix));
                writeln!(out, "{level}: {message}\n  fix: {fix}")?;
            }
        }
        if let Some(gated) = roads::gated(&roads) {
            writeln!(out, "Roads to root that are gated: {gated}.")?;
        }
        match findings.len() {
            0 => writeln!(out, "tarbac is {mode}; no problem found.")?,
            1 => writeln!(out, "tarbac is {mode}; 1 problem found.")?,
            count => writeln!(out, "tarbac is {mode}; {count} problems found.")?,
        }
    }
    Ok(if ok { Outcome::Yes } else { Outcome::No })
}
