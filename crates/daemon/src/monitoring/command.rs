//! Runs the alert command: a few at once, each for a limited time, from a queue of limited length.

use std::collections::VecDeque;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use super::alert::Alert;
use super::mutex::lock;
use super::{metrics, wakeup};
use crate::log::{self, LogOnce};

pub const AT_ONCE: usize = 2;
const LONGEST_QUEUE: usize = 256;
const SEARCH_PATH: &str = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

static QUEUE: Mutex<VecDeque<Alert>> = Mutex::new(VecDeque::new());
static QUEUED: Condvar = Condvar::new();
static OVERFLOW: Mutex<Option<LogOnce>> = Mutex::new(None);

pub fn queue(alert: Alert) {
    let mut queue = lock(&QUEUE);
    if queue.is_empty() {
        *lock(&OVERFLOW) = None;
    }
    if queue.len() < LONGEST_QUEUE {
        queue.push_back(alert);
        QUEUED.notify_one();
    } else {
        metrics::ALERTS.add(vec!["dropped".into()]);
        (lock(&OVERFLOW).get_or_insert_default())
            .error("alerts are dropped", "on_alert does not keep up");
    }
}

pub fn serve() {
    loop {
        let waited = QUEUED.wait_while(lock(&QUEUE), |queue| queue.is_empty());
        let next = waited.unwrap_or_else(PoisonError::into_inner).pop_front();
        let Some(alert) = next else { continue };
        let outcome = run(&alert).inspect_err(|cause| log::error(&format!("on_alert: {cause:#}")));
        metrics::ALERTS.add(vec![if outcome.is_ok() { "ok" } else { "failed" }.into()]);
        wakeup::notify();
    }
}

fn run(Alert { settings, message }: &Alert) -> anyhow::Result<()> {
    let (program, arguments) = settings.on_alert.split_first().context("no command")?;
    tarbac_policy::check_root_controls(Path::new(program))?;
    let mut command = Command::new(program);
    command.args(arguments).current_dir("/").process_group(0);
    command.env_clear().env("PATH", SEARCH_PATH);
    let started = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn();
    let mut child = started.with_context(|| format!("cannot start {program}"))?;
    if let Some(mut input) = child.stdin.take() {
        // Aside, because a command that never reads must still run out of time.
        let line = format!("{message}\n");
        let _ = thread::Builder::new().spawn(move || input.write_all(line.as_bytes()));
    }
    let seconds = settings.alert_timeout_seconds;
    let deadline = Instant::now() + Duration::from_secs(seconds.into());
    while Instant::now() < deadline {
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "{program} ended with {status}");
            return Ok(());
        }
        thread::sleep(Duration::from_millis(10));
    }
    let _ = killpg(Pid::from_raw(child.id().try_into()?), Signal::SIGKILL);
    child.kill()?;
    child.wait()?;
    bail!("{program} was killed after {seconds} s")
}
