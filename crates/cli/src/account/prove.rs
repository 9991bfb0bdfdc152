//! `tarbac prove`. The secret is root's, so the setuid helper asks and checks.

use std::os::unix::process::CommandExt;
use std::process::Command;

use anyhow::Context;
use tarbac_setup::HELPER;

use crate::output::Outcome;

pub fn run() -> anyhow::Result<Outcome> {
    Err(Command::new(HELPER).arg("prove").exec()).with_context(|| format!("cannot run {HELPER}"))
}
