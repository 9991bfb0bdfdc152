//! How `import` grows with the log. It needs root's own paths, and so runs inside the container.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use crate::fixture::{self, Size};
use crate::logs::{MILLION, USERS, cost, write_log};
use crate::report::{Target, memory, ratio};

/// Seconds until the daemon has merged it all, and the peak MiB of the command and the daemon.
fn import(lines: u64) -> Result<(f64, f64, f64)> {
    let (scratch, log) = (Path::new("/srv"), Path::new("/srv/auth.log"));
    write_log(log, lines)?;
    let size = Size {
        users: USERS,
        roles: 5,
        regulars: 0,
        days: 0,
    };
    let daemon = fixture::host(Path::new("/"), Path::new("/usr/sbin/tarbacd"), size)?;

    crate::logins::quiesce()?;
    let mut command = Command::new("tarbac");
    let (seconds, peak) = cost(command.args(["import", "--year", "2025"]).arg(log), scratch)?;
    let daemons_peak = memory(daemon.0.id(), "VmHWM").context("the daemon has stopped")?;
    let outcome = fs::read_to_string(scratch.join("output"))?;
    println!(
        "{lines} lines: {}",
        outcome.lines().next().unwrap_or_default()
    );
    drop(daemon);
    fs::remove_dir_all("/var/lib/tarbac")?;
    // Or the next run would take the records for lost.
    fs::remove_file("/run/tarbac/has-records")?;
    Ok((seconds, peak, daemons_peak))
}

pub fn measure() -> Result<()> {
    fixture::add_accounts(USERS)?;
    // The short runs last as long as the long one and lie on both sides of it, so drift cancels out.
    let five_short = || (0..5).map(|_| import(MILLION)).collect::<Result<Vec<_>>>();
    let (before, longer, after) = (five_short()?, import(10 * MILLION)?, five_short()?);
    let seconds: f64 = before.iter().chain(&after).map(|run| run.0).sum();
    let long = after[0];
    let what = "import of ten million lines, against one million";
    ratio(what, longer.0, seconds / 10.0, "s", Target::AtMost(11.0));
    println!(
        "    (peak memory: the command {:.1} / {:.1} MiB, the daemon {:.1} / {:.1} MiB)",
        longer.1, long.1, longer.2, long.2
    );
    Ok(())
}
