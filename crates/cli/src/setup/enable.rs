//! `tarbac enable` and `tarbac disable`.

use std::io::Write;
use std::path::Path;

use anyhow::Context;
use tarbac_model::text::printable;
use tarbac_model::{Mode, Policy};
use tarbac_policy::DEFAULT_PATH;
use tarbac_setup::{Needs, Report, SHIPPED_POLICY};

use crate::output::Outcome;

#[derive(clap::Args)]
pub struct Args {
    /// Show what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn enable(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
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
    let report = tarbac_setup::enable(&needs(&policy), args.dry_run)?;
    let message = match policy.host.mode_at(jiff::Timestamp::now().as_second()) {
        Mode::Enforcing => {
            "tarbac is enabled and enforcing. Try a new login and sudo before you close this shell."
        }
        Mode::Permissive => {
            "tarbac is enabled and permissive: it logs its decisions and changes nobody's access."
        }
    };
    print(&report, "start", &args, message, out)
}

pub fn disable(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let report = tarbac_setup::disable(args.dry_run)?;
    let message = "tarbac is disabled. The policy, the role groups and /var/lib/tarbac are kept.";
    print(&report, "stop", &args, message, out)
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
    daemon_verb: &str,
    args: &Args,
    message: &str,
    out: &mut dyn Write,
) -> anyhow::Result<Outcome> {
    let mut lines = Vec::new();
    for change in &report.pam_files {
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
    if lines.is_empty() {
        lines.push("Nothing to change.".to_owned());
    }
    lines.extend(report.notes.iter().map(|note| format!("note    {note}")));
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
