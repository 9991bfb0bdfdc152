//! `tarbac enable` and `tarbac disable`.

use std::io::Write;
use std::path::Path;

use anyhow::Context;
use tarbac_model::text::printable;
use tarbac_model::{Mode, Policy};
use tarbac_policy::DEFAULT_PATH;
use tarbac_setup::selinux::{self, Module};
use tarbac_setup::{Needs, Report, SHIPPED_POLICY, door};

use super::enforce;
use crate::output::Outcome;

#[derive(clap::Args)]
pub struct Args {
    /// Show what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
}

#[derive(clap::Args)]
pub struct EnableArgs {
    #[command(flatten)]
    common: Args,
    /// Also set sshd up to hold a login in doubt until it gives a code
    #[arg(long)]
    door: bool,
}

pub fn enable(args: EnableArgs, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let EnableArgs { common: args, door } = args;
    let mut path = Path::new(DEFAULT_PATH);
    if !path.try_exists().unwrap_or(true) {
        if args.dry_run {
            path = Path::new(SHIPPED_POLICY);
        } else {
            tarbac_setup::install_shipped_policy(path)?;
        }
        writeln!(
            out,
            "policy  {DEFAULT_PATH} starts as a copy of {SHIPPED_POLICY}"
        )?;
    }
    let policy = tarbac_policy::load_trusted(path).context("cannot enable with this policy")?;
    if selinux::module().is_some_and(|module| module != Module::Loaded) {
        writeln!(
            out,
            "selinux load the policy module, and label tarbac's files"
        )?;
    }
    let is_first = tarbac_setup::pam::Config::load()?
        .files_with_module()
        .is_empty();
    let (report, door) = if door {
        let (report, door) = tarbac_setup::enable_with_door(&needs(&policy), args.dry_run)?;
        (report, Some(door))
    } else {
        (tarbac_setup::enable(&needs(&policy), args.dry_run)?, None)
    };
    if !args.dry_run {
        let state = tarbac_host::State::open(&tarbac_host::Paths::system());
        // At worst the groups are noted later, by the first login that they bear on.
        let _ = state.and_then(|state| state.remember_groups(&policy));
        tarbac_host::missing::expect_records(&tarbac_host::Paths::system(), is_first)?;
    }
    let message = match policy.host.mode_at(jiff::Timestamp::now().as_second()) {
        Mode::Enforcing => {
            "tarbac is enabled and enforcing. Try a new login and sudo before you close this shell."
        }
        Mode::Permissive => {
            "tarbac is enabled and permissive: it logs its decisions and changes nobody's access."
        }
    };
    print(&report, door.as_ref(), "start", &args, message, out)
}

pub fn disable(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let mut report = tarbac_setup::disable(args.dry_run)?;
    if !report.pam_files.is_empty() {
        report
            .notes
            .extend(match enforce::end_enforcing(args.dry_run) {
            Ok(false) => None,
            Ok(true) => Some(
                "the policy's mode becomes permissive; after the next enable, run: tarbac enforce"
                    .into(),
            ),
            Err(cause) => Some(format!(
                "see that the policy says mode = \"permissive\" before the next enable: {cause:#}"
            )),
        });
    }
    let message = "tarbac is disabled. The policy, the role groups and /var/lib/tarbac are kept.";
    print(&report, None, "stop", &args, message, out)
}

fn needs(policy: &Policy) -> Needs {
    let groups = policy.roles.values().flat_map(|role| &role.groups);
    Needs {
        gates: policy.host.gate.clone(),
        groups: groups.cloned().collect(),
    }
}

fn print(
    report: &Report,
    door: Option<&door::Report>,
    daemon_verb: &str,
    args: &Args,
    message: &str,
    out: &mut dyn Write,
) -> anyhow::Result<Outcome> {
    let mut lines = Vec::new();
    let door_files = door.iter().flat_map(|door| &door.files);
    for change in report.pam_files.iter().chain(door_files) {
        lines.push(format!("file    {}", change.path.display()));
        lines.extend(
            change
                .lines()
                .iter()
                .map(|line| format!("          {line}")),
        );
    }
    lines.extend(
        report
            .new_groups
            .iter()
            .map(|name| format!("group   add {name}")),
    );
    if report.daemon_switched {
        lines.push(format!("daemon  {daemon_verb} tarbacd"));
    }
    if door.is_some_and(|door| door.reloads_sshd) {
        lines.push("sshd    reload".to_owned());
    }
    if lines.is_empty() {
        lines.push("Nothing to change.".to_owned());
    }
    let notes = report
        .notes
        .iter()
        .chain(door.iter().flat_map(|door| &door.notes));
    lines.extend(notes.map(|note| format!("note    {note}")));
    lines.push(
        if args.dry_run {
            "Dry run: nothing was changed."
        } else {
            message
        }
        .to_owned(),
    );
    for line in lines {
        writeln!(out, "{}", printable(&line))?;
    }
    Ok(Outcome::Yes)
}
