//! Starting and stopping tarbacd, under systemd or without it.

use std::fs;
use std::os::unix::net::UnixStream;
use std::path::Path;

use anyhow::Context;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::process::{run, tool, wait_until};

const SOCKET: &str = "/run/tarbac/socket";
const PID_FILE: &str = "/run/tarbac/tarbacd.pid";
const UNIT: &str = "tarbacd.service";

pub(crate) fn has_systemd() -> bool {
    Path::new("/run/systemd/system").is_dir()
}

pub(crate) fn is_listening() -> bool {
    UnixStream::connect(SOCKET).is_ok()
}

pub(crate) fn starts_at_boot() -> bool {
    has_systemd() && run(tool("systemctl").args(["is-enabled", UNIT])).is_ok()
}

/// Starts the daemon unless it runs, and under systemd has it start at boot.
pub(crate) fn start() -> anyhow::Result<()> {
    if has_systemd() {
        // Enabling reloads all of systemd's units, so it is not done twice.
        if !starts_at_boot() {
            run(tool("systemctl").args(["enable", UNIT]))?;
        }
        run(tool("systemctl").args(["start", UNIT]))?;
    } else if !is_listening() {
        run(tool("tarbacd").arg("--detach"))?;
    }
    wait_until(is_listening).with_context(|| format!("tarbacd does not listen on {SOCKET}"))
}

pub(crate) fn stop() -> anyhow::Result<()> {
    if has_systemd() && run(tool("systemctl").args(["cat", UNIT])).is_ok() {
        run(tool("systemctl").args(["disable", "--now", UNIT]))?;
    }
    if let Some(pid) = detached_pid() {
        kill(pid, Signal::SIGTERM).context("cannot signal tarbacd")?;
        wait_until(|| detached_pid().is_none()).context("tarbacd does not stop")?;
    }
    Ok(())
}

/// The pid in the pid file, if it still belongs to a living tarbacd.
fn detached_pid() -> Option<Pid> {
    let pid: i32 = fs::read_to_string(PID_FILE).ok()?.trim().parse().ok()?;
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let state = stat.strip_prefix(&format!("{pid} (tarbacd) "))?;
    (!state.starts_with('Z')).then(|| Pid::from_raw(pid))
}
