//! What reading history costs, beside grep and fail2ban. Loads no PAM module.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use jiff::Timestamp;

use crate::fail2ban::Fail2ban;
use crate::idle;
use crate::programs::product;
use crate::report::{Target, median, memory, ratio};

pub const MILLION: u64 = 1_000_000;
/// fail2ban-regex would need minutes for a million lines; its rate is taken from this many.
const FAIL2BAN_LINES: u64 = 100_000;
pub const USERS: u32 = 200;
const POLICY: &str = "version = 1\n[roles.operator]\nmembers = [\"*\"]\nmin_trust = 0.5\n";

/// A year's auth.log of an exposed host: 200 users, 2,000 guessing networks, and cron.
pub fn write_log(path: &Path, lines: u64) -> Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    let mut random = fastrand::Rng::with_seed(1);
    let mut written = 0;
    while written < lines {
        let second = 1_735_689_600 + written * 360 * 86_400 / lines;
        let stamp = Timestamp::from_second(second.try_into()?)?.strftime("%b %e %H:%M:%S");
        let (pid, port) = (1000 + written % 4_000_000, random.u16(1024..));
        let (number, network) = (random.u32(..USERS), random.u32(..2000));
        let stranger = format!("10.{}.{}.9", network / 250, network % 250);
        let (program, messages) = match random.u32(..10) {
            0 => (
                "sshd",
                vec![
                    format!(
                        "Accepted password for user{number} from 172.16.{number}.7 port {port} ssh2"
                    ),
                    format!(
                        "pam_unix(sshd:session): session opened for user user{number}(uid=1000) by (uid=0)"
                    ),
                    format!("pam_unix(sshd:session): session closed for user user{number}"),
                ],
            ),
            1..=3 => (
                "CRON",
                vec![
                    "pam_unix(cron:session): session opened for user root(uid=0) by (uid=0)".into(),
                    "pam_unix(cron:session): session closed for user root".into(),
                ],
            ),
            4..=6 => (
                "sshd",
                vec![
                    format!(
                        "pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh ruser= rhost={stranger}  user=root"
                    ),
                    format!("Failed password for root from {stranger} port {port} ssh2"),
                    format!(
                        "Connection closed by authenticating user root {stranger} port {port} [preauth]"
                    ),
                ],
            ),
            _ => (
                "sshd",
                vec![
                    format!("Invalid user guess{port} from {stranger} port {port}"),
                    "pam_unix(sshd:auth): check pass; user unknown".into(),
                    format!(
                        "pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh ruser= rhost={stranger}"
                    ),
                    format!(
                        "Failed password for invalid user guess{port} from {stranger} port {port} ssh2"
                    ),
                    format!(
                        "Connection closed by invalid user guess{port} {stranger} port {port} [preauth]"
                    ),
                ],
            ),
        };
        for message in messages {
            writeln!(out, "{stamp} bastion {program}[{pid}]: {message}")?;
            written += 1;
        }
    }
    Ok(out.flush()?)
}

fn start(command: &mut Command, scratch: &Path) -> Result<(Child, Instant)> {
    // A file, because grep stops at the first match when it writes to /dev/null.
    let sink = File::create(scratch.join("output"))?;
    let began = Instant::now();
    let child = command.stdout(sink).stderr(Stdio::inherit()).spawn()?;
    Ok((child, began))
}

/// Unlike [`cost`] it does not watch the command, which would take a core from a short run.
fn seconds(command: &mut Command, scratch: &Path) -> Result<f64> {
    let (mut child, began) = start(command, scratch)?;
    ensure!(child.wait()?.success(), "{command:?} failed");
    Ok(began.elapsed().as_secs_f64())
}

/// Seconds taken, and the peak of resident memory in MiB.
pub fn cost(command: &mut Command, scratch: &Path) -> Result<(f64, f64)> {
    let (mut child, began) = start(command, scratch)?;
    let mut peak: f64 = 0.0;
    loop {
        peak = memory(child.id(), "VmHWM").unwrap_or(peak);
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "{command:?} failed");
            return Ok((began.elapsed().as_secs_f64(), peak));
        }
        sleep(Duration::from_millis(2));
    }
}

pub fn measure() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let fail2ban = Fail2ban::unpack(&scratch.path().join("fail2ban"))?;
    replay(scratch.path(), &fail2ban)?;
    idle::measure(&fail2ban)
}

fn replay(scratch: &Path, fail2ban: &Fail2ban) -> Result<()> {
    let [short, long, longer] = ["short", "long", "longer"].map(|name| scratch.join(name));
    write_log(&short, FAIL2BAN_LINES)?;
    write_log(&long, MILLION)?;
    write_log(&longer, 10 * MILLION)?;
    let (policy, tarbac) = (scratch.join("policy.toml"), product("usr/bin/tarbac")?);
    fs::write(&policy, POLICY)?;
    let replay = |log: &Path| {
        let mut command = Command::new(&tarbac);
        command.args(["replay", "--year", "2025", "--policy"]);
        command.arg(&policy).arg(log);
        command
    };
    let mut grep = Command::new("grep");
    grep.args(["-c", "-e", "Accepted", "-e", "Failed"])
        .arg(&long);

    let (mut ours, mut ours_longer, mut greps) = (Vec::new(), Vec::new(), Vec::new());
    // Ten short runs last as long as one long run, and so meet as much of the machine's noise.
    for _ in 0..7 {
        ours_longer.push(seconds(&mut replay(&longer), scratch)?);
        let (mut total, mut greps_total) = (0.0, 0.0);
        for _ in 0..10 {
            total += seconds(&mut replay(&long), scratch)?;
            greps_total += seconds(&mut grep, scratch)?;
        }
        ours.push(total / 10.0);
        greps.push(greps_total / 10.0);
    }
    let theirs = FAIL2BAN_LINES as f64 / seconds(&mut fail2ban.regex(&short), scratch)?;
    let (ours, rate) = (median(&ours), MILLION as f64 / median(&ours));
    let what = "replay, against fail2ban-regex";
    ratio(
        what,
        rate / 1e3,
        theirs / 1e3,
        "thousand lines/s",
        Target::AtLeast(100.0),
    );
    let what = "replay of a million lines, against grep -c";
    ratio(what, ours, median(&greps), "s", Target::AtMost(4.0));
    let what = "replay of ten million lines, against one million";
    ratio(what, median(&ours_longer), ours, "s", Target::AtMost(11.0));
    let (_, peak) = cost(&mut replay(&long), scratch)?;
    let (_, peak_longer) = cost(&mut replay(&longer), scratch)?;
    println!("    (peak memory: {peak_longer:.1} / {peak:.1} MiB)");
    Ok(())
}
