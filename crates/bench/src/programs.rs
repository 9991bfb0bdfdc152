//! Finding and running the programs that are measured.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};

/// The `make install` tree of the release build.
pub fn product(file: &str) -> Result<PathBuf> {
    let tree = env::var_os("TARBAC_TEST_STAGE").context("run this through `make bench`")?;
    Ok(PathBuf::from(tree).join(file))
}

pub fn output(command: &mut Command) -> Result<String> {
    let done = (command.output()).with_context(|| format!("cannot run {command:?}"))?;
    let errors = String::from_utf8_lossy(&done.stderr);
    ensure!(done.status.success(), "{command:?} failed: {errors}");
    Ok(String::from_utf8_lossy(&done.stdout).trim().to_owned())
}
