//! Kills an intruder's processes. They get no signal that they could catch.

use std::collections::BTreeSet;
use std::thread;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tarbac_host::process::{Census, ProcessId, ancestry};
use tarbac_host::sessions::{Members, Sessions};
use tarbac_host::{Error, Result};

/// Within the time that a client waits for the daemon.
const PATIENCE: Duration = Duration::from_secs(3);
const STOP_FOR: Duration = Duration::from_secs(1);
const STEP: Duration = Duration::from_millis(20);

/// Kills what `choose` picks, until it picks nothing. Returns how many there were.
pub fn kill_all(sessions: Sessions, choose: impl Fn(&Members) -> Vec<ProcessId>) -> Result<usize> {
    let (began, mut stopped) = (Instant::now(), BTreeSet::<ProcessId>::new());
    let own_shells = Vec::from_iter(ancestry(std::process::id()));
    loop {
        let (open, census) = (sessions.all(), Census::default());
        let chosen = open.map(|open| choose(&Members::new(&open, &census)));
        let mut chosen = chosen.inspect_err(|_| signal(&stopped, Signal::SIGKILL))?;
        chosen.retain(|process| !own_shells.contains(process));
        // All are stopped before any dies, so that none can start another in its place.
        let before = stopped.len();
        signal(&chosen, Signal::SIGSTOP);
        stopped.extend(chosen);
        if stopped.len() > before && began.elapsed() < STOP_FOR {
            continue;
        }
        let left = Vec::from_iter(stopped.iter().copied().filter(|it| it.is_alive()));
        if left.is_empty() && stopped.len() == before {
            return Ok(stopped.len());
        }
        signal(&left, Signal::SIGKILL);
        if began.elapsed() > PATIENCE {
            let pids = Vec::from_iter(left.iter().take(5).map(|it| it.pid.to_string()));
            return Err(Error::new(format!(
                "some processes are still there ({}): they wait for a device, or start new ones. \
                 Run this again",
                pids.join(", ")
            )));
        }
        thread::sleep(STEP);
    }
}

fn signal<'a>(processes: impl IntoIterator<Item = &'a ProcessId>, signal: Signal) {
    // Checked again at the last moment, since a pid can be reused.
    for process in processes.into_iter().filter(|process| process.is_alive()) {
        let _ = kill(Pid::from_raw(process.pid.cast_signed()), signal);
    }
}
