//! Running the system's own tools.

use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use anyhow::{Context, bail, ensure};

/// A system tool, found and run the same way whatever the caller's environment.
pub fn tool(name: &str) -> Command {
    let mut command = Command::new(name);
    command
        .env_clear()
        .env("PATH", "/usr/sbin:/usr/bin:/sbin:/bin")
        .stdin(Stdio::null());
    command
}

/// Starts a program that outlives the caller's login.
pub fn detach(program: &Path, arguments: &[&str]) -> anyhow::Result<()> {
    let (launcher, options): (_, &[_]) = match crate::daemon::has_systemd() {
        true => ("systemd-run", &["--quiet", "--collect"]),
        false => ("setsid", &["--fork"]),
    };
    run(tool(launcher).args(options).arg(program).args(arguments))
}

/// Runs a command to its end; a failure carries what it said.
pub(crate) fn run(command: &mut Command) -> anyhow::Result<()> {
    let name = command.get_program().display().to_string();
    // A file, not a pipe, which a detached daemon could hold open for ever.
    let said = tempfile::NamedTempFile::new().context("cannot make a temporary file")?;
    command.stdout(Stdio::null()).stderr(said.reopen()?);
    let status = command
        .status()
        .with_context(|| format!("cannot run {name}"))?;
    let said = std::fs::read(said.path())?;
    let said = String::from_utf8_lossy(&said);
    ensure!(
        status.success(),
        "{name} failed ({status}): {}",
        said.trim()
    );
    Ok(())
}

pub(crate) fn wait_until(condition: impl Fn() -> bool) -> anyhow::Result<()> {
    for _ in 0..1500 {
        if condition() {
            return Ok(());
        }
        thread::sleep(Duration::from_millis(20));
    }
    bail!("gave up after 30 seconds")
}
