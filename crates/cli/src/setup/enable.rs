//! `tarbac enable` and `tarbac disable`.

mod summary;

use std::io::Write;
use std::path::Path;

use anyhow::Context;
use tarbac_model::Policy;
use tarbac_policy::DEFAULT_PATH;
use tarbac_setup::selinux::{self, Module};
use tarbac_setup::{Needs, SHIPPED_POLICY};

use super::enforce;
use crate::output::Outcome;
use summary::Summary;

#[derive(clap::Args)]
pub struct Args {
    /// Show each line that would change, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Show each line that is changed
    #[arg(long, short)]
    verbose: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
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
    let copies_policy = !path.try_exists().unwrap_or(true);
    if copies_policy && args.dry_run {
        path = Path::new(SHIPPED_POLICY);
    } else if copies_policy {
        tarbac_setup::install_shipped_policy(path)?;
    }
    let policy = tarbac_policy::load_trusted(path).context("cannot enable with this policy")?;
    let loads_selinux = selinux::module().is_some_and(|module| module != Module::Loaded);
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
    let summary = Summary {
        mode: Some(policy.host.mode_at(jiff::Timestamp::now().as_second())),
        copies_policy,
        loads_selinux,
        report,
        door,
    };
    summary.print(&args, out).map(|()| Outcome::Yes)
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
    let summary = Summary {
        report,
        ..Summary::default()
    };
    summary.print(&args, out).map(|()| Outcome::Yes)
}

pub fn needs(policy: &Policy) -> Needs {
    let groups = policy.roles.values().flat_map(|role| &role.groups);
    Needs {
        gates: policy.host.gate.clone(),
        groups: groups.cloned().collect(),
    }
}
