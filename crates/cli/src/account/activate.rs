//! `tarbac activate` and `tarbac drop`. The setuid helper does the work, and checks all of it again.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::process::Command;

use anyhow::Context;
use tarbac_setup::HELPER;

use crate::output::Outcome;
use crate::period;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    roles: Roles,
    /// End the command, and all that it started, after this long: 90s, 30m, 1h30m, 2d
    #[arg(long = "for", value_name = "DURATION", value_parser = period::parse)]
    seconds: Option<i64>,
    /// Why, for the log and the account's history
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
}

#[derive(clap::Args)]
pub struct Roles {
    /// One role or more; tarbac status lists yours
    #[arg(required = true, value_name = "ROLE")]
    names: Vec<String>,
    /// What to run in place of your shell
    #[arg(last = true)]
    command: Vec<OsString>,
}

pub fn activate(args: Args) -> anyhow::Result<Outcome> {
    let mut helper = Command::new(HELPER);
    helper.arg("activate");
    if let Some(seconds) = args.seconds {
        helper.args(["--for", &seconds.to_string()]);
    }
    if let Some(reason) = &args.reason {
        helper.args(["--reason", reason]);
    }
    exec_helper(&mut helper, args.roles)
}

pub fn drop(roles: Roles) -> anyhow::Result<Outcome> {
    exec_helper(Command::new(HELPER).arg("drop"), roles)
}

fn exec_helper(helper: &mut Command, roles: Roles) -> anyhow::Result<Outcome> {
    helper.args(roles.names).arg("--").args(roles.command);
    Err(helper.exec()).with_context(|| format!("cannot run {HELPER}"))
}
