//! Warns processes, asks them to end, and then makes them.

use std::collections::{BTreeMap, BTreeSet};
use std::thread;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tarbac_host::process::{Census, ProcessId};

use super::loss::Loss;
use super::open::OpenSession;
use super::terminal;
use super::victims::ProcessTree;

/// Lets the warning reach the far end of an ssh connection before that is cut.
const TIME_TO_SHOW: Duration = Duration::from_millis(100);
const GRACE: Duration = Duration::from_millis(300);
/// What is still there after this long is left to the next tick.
const KILL_FOR: Duration = Duration::from_secs(1);
const STEP: Duration = Duration::from_millis(20);

pub struct Ended {
    pub processes: usize,
    pub is_complete: bool,
}

/// The outcome for each loss, in order.
pub fn end(losses: &[Loss], open: &[OpenSession]) -> Vec<Ended> {
    let mut known = vec![BTreeSet::new(); losses.len()];
    let mut left = find(losses, open, &mut known);
    let is_anyone = |left: &[BTreeSet<ProcessId>]| left.iter().any(|each| !each.is_empty());
    if is_anyone(&left) {
        warn(losses, &left);
        thread::sleep(TIME_TO_SHOW);
        left = find(losses, open, &mut known);
        signal(&left, &[Signal::SIGHUP, Signal::SIGTERM, Signal::SIGCONT]);
    }
    let began = Instant::now();
    while is_anyone(&left) && began.elapsed() < GRACE + KILL_FOR {
        thread::sleep(STEP);
        left = find(losses, open, &mut known);
        if began.elapsed() >= GRACE {
            signal(&left, &[Signal::SIGKILL]);
        }
    }
    let outcome = |(known, left): (&BTreeSet<_>, &BTreeSet<_>)| Ended {
        processes: known.len(),
        is_complete: left.is_empty(),
    };
    known.iter().zip(&left).map(outcome).collect()
}

fn find(
    losses: &[Loss],
    open: &[OpenSession],
    known: &mut [BTreeSet<ProcessId>],
) -> Vec<BTreeSet<ProcessId>> {
    let census = Census::default();
    let tree = ProcessTree::new(census.processes(), open, losses, std::process::id());
    let victims = |(loss, known): (&Loss, &mut BTreeSet<ProcessId>)| {
        let victims = tree.victims(loss, known);
        known.extend(&victims);
        victims
    };
    losses.iter().zip(known).map(victims).collect()
}

fn signal(victims: &[BTreeSet<ProcessId>], signals: &[Signal]) {
    let each_once: BTreeSet<&ProcessId> = victims.iter().flatten().collect();
    // Checked again at the last moment, since a pid can be reused.
    for victim in each_once.into_iter().filter(|victim| victim.is_alive()) {
        for &signal in signals {
            let _ = kill(Pid::from_raw(victim.pid.cast_signed()), signal);
        }
    }
}

fn warn(losses: &[Loss], victims: &[BTreeSet<ProcessId>]) {
    let mut terminals = BTreeMap::new();
    for (loss, victims) in losses.iter().zip(victims) {
        for device in victims.iter().filter_map(|victim| terminal::of(victim.pid)) {
            terminals.entry(device).or_insert(loss);
        }
    }
    for (device, loss) in terminals {
        let text = format!(
            "tarbac: ending the processes that hold role {}: {}. See: tarbac status",
            loss.role_names(),
            loss.reason
        );
        terminal::write(device, &[0, loss.hold.uid, loss.session.uid], &[text]);
    }
}
