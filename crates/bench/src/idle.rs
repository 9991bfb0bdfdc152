//! What the daemon costs while nothing happens, beside fail2ban's server.

use std::fs;
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Context, Result};

use crate::fail2ban::Fail2ban;
use crate::fixture::{self, Size};
use crate::programs::product;
use crate::report::{Target, memory, ratio, status_field};

const WATCHED: Duration = Duration::from_secs(30);
const HOST: Size = Size {
    users: 1000,
    roles: 10,
    regulars: 1000,
    days: 60,
};

/// How often the process's threads have gone to sleep, and so woken, since they began.
fn wake_ups(pid: u32) -> Result<f64> {
    let mut total = 0.0;
    for thread in fs::read_dir(format!("/proc/{pid}/task"))? {
        let sleeps = status_field(&thread?.path(), "voluntary_ctxt_switches");
        total += sleeps.context("a thread has ended")?;
    }
    Ok(total)
}

pub fn measure(fail2ban: &Fail2ban) -> Result<()> {
    // In memory, because the kernel counts a wait for the disk as a sleep too.
    let scratch = tempfile::tempdir_in("/dev/shm")?;
    let daemon = fixture::host(scratch.path(), &product("usr/sbin/tarbacd")?, HOST)?;
    let server = fail2ban.server()?;
    let (ours, theirs) = (daemon.0.id(), server.0.id());
    sleep(Duration::from_secs(10));
    let before = wake_ups(ours)?;
    sleep(WATCHED);
    let woken = wake_ups(ours)? - before;

    let resident = |pid| memory(pid, "VmRSS").context("a daemon has stopped");
    let (ours, theirs) = (resident(ours)?, resident(theirs)?);
    let what = "The idle daemon's memory with 1,000 users, against fail2ban's server";
    ratio(what, ours, theirs, "MiB", Target::AtMost(0.5));
    let what = "The idle daemon's wake-ups, against one a second";
    let seconds = WATCHED.as_secs_f64();
    ratio(what, woken, seconds, "times", Target::AtMost(1.0));
    Ok(())
}
