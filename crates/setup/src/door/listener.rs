//! The running sshd: how it was started, and having it read its configuration again.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::config::{self, MAIN};
use super::settings::decides_ways;
use crate::daemon::has_systemd;
use crate::process::{run, tool, wait_until};

/// Debian's name, then Red Hat's.
const UNITS: [&str; 2] = ["ssh", "sshd"];
/// Where those units take further arguments from.
const DEFAULTS: [&str; 2] = ["/etc/default/ssh", "/etc/sysconfig/sshd"];

struct Listener {
    pid: Pid,
    /// `sshd: /usr/sbin/sshd -D [listener] …`
    title: String,
    sockets: BTreeSet<PathBuf>,
}

impl Listener {
    /// Root's own sshd, and not a container's. Unlike the pid file, this is found whatever
    /// the configuration says.
    fn at(process: &Path) -> Option<Self> {
        let pid = Pid::from_raw(process.file_name()?.to_str()?.parse().ok()?);
        let title = fs::read_to_string(process.join("cmdline")).ok()?;
        if !(title.starts_with("sshd: ") && title.contains("[listener]")) {
            return None;
        }
        let link = |name: &str| fs::read_link(process.join(name)).ok();
        let status = fs::read_to_string(process.join("status")).ok()?;
        let is_ours = status.contains("\nUid:\t0\t0\t")
            && link("exe")?.file_name()?.to_str()?.starts_with("sshd")
            && link("ns/pid") == fs::read_link("/proc/self/ns/pid").ok();
        let descriptors = fs::read_dir(process.join("fd")).ok()?.flatten();
        let sockets = descriptors
            .filter(|entry| !matches!(entry.file_name().to_str(), Some("0" | "1" | "2")))
            .filter_map(|entry| fs::read_link(entry.path()).ok())
            .filter(|target| target.to_string_lossy().starts_with("socket:"))
            .collect();
        is_ours.then_some(Self {
            pid,
            title,
            sockets,
        })
    }

    /// SIGHUP keeps the pid, and opens new sockets.
    fn is_newer_than(&self, old: &Self) -> bool {
        self.pid != old.pid || (!self.sockets.is_empty() && self.sockets.is_disjoint(&old.sockets))
    }
}

fn listeners() -> Vec<Listener> {
    let processes = fs::read_dir("/proc").into_iter().flatten().flatten();
    processes
        .filter_map(|entry| Listener::at(&entry.path()))
        .collect()
}

pub(super) fn is_running() -> bool {
    !listeners().is_empty()
}

/// Fails if sshd's command line decides who gets in, which no reading of its files would show.
pub(super) fn check_arguments() -> anyhow::Result<()> {
    let running = listeners().into_iter();
    let running = running.map(|sshd| (format!("process {}", sshd.pid), sshd.title));
    let files = DEFAULTS.map(|path| {
        (
            path.to_owned(),
            fs::read_to_string(path).unwrap_or_default(),
        )
    });
    for (place, text) in running.chain(files) {
        let mut lines = text.lines().filter(|line| !line.trim().starts_with('#'));
        if let Some(argument) = lines.find_map(overriding_argument) {
            bail!("sshd is started with `{argument}` ({place}); move that setting into {MAIN}");
        }
    }
    Ok(())
}

pub(super) fn overriding_argument(line: &str) -> Option<String> {
    let words = line.split(|c: char| c.is_whitespace() || "\"'=\0".contains(c));
    let mut words = words.filter(|word| !word.is_empty());
    while let Some(word) = words.next() {
        let Some(flags) = word.strip_prefix('-') else {
            continue;
        };
        // These take no value, and so may come first in the same word.
        let flags = flags.trim_start_matches(['4', '6', 'D', 'd', 'e', 'i', 'q']);
        let Some((flag @ ("f" | "o"), attached)) = flags.split_at_checked(1) else {
            continue;
        };
        let value = Some(attached).filter(|value| !value.is_empty());
        let value = value.or_else(|| words.next())?;
        let (keyword, _) = config::split(value);
        let overrides = match flag {
            "f" => value != MAIN,
            _ => decides_ways(&keyword) || ["usepam", "pamservicename"].contains(&&*keyword),
        };
        if overrides {
            return Some(format!("-{flag} {value}"));
        }
    }
    None
}

fn is_active(unit: &str) -> bool {
    has_systemd() && run(tool("systemctl").args(["is-active", unit])).is_ok()
}

/// The systemd service that runs sshd now, without its suffix.
pub(super) fn active_unit() -> Option<&'static str> {
    UNITS
        .into_iter()
        .find(|unit| is_active(&format!("{unit}.service")))
}

/// Has a running sshd read its files again, and waits until it listens. Open sessions stay.
pub(super) fn reload() -> anyhow::Result<()> {
    let old = listeners();
    if let Some(unit) = active_unit() {
        // Debian 12's sshd does not survive SIGHUP on a socket that systemd holds.
        let has_socket = is_active(&format!("{unit}.socket"));
        let verb = if has_socket { "restart" } else { "reload" };
        run(tool("systemctl").args([verb, &format!("{unit}.service")]))?;
    } else {
        for sshd in &old {
            kill(sshd.pid, Signal::SIGHUP).context("cannot signal sshd")?;
        }
    }
    let is_new = |new: &Listener| old.iter().all(|old| new.is_newer_than(old));
    wait_until(|| old.is_empty() || listeners().iter().any(is_new))
        .context("sshd does not listen again")
}

/// Also starts a service that a reload has left dead.
pub(super) fn restart(unit: &str) -> anyhow::Result<()> {
    run(tool("systemctl").args(["restart", &format!("{unit}.service")]))
}
