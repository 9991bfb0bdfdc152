//! What a login costs: whole PAM transactions, each in a fresh process. Runs inside the container.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tarbac_host::Paths;

use crate::fixture::{self, Size, append, user};
use crate::output;
use crate::report::{Target, median, percentile, ratio};

pub const CHECKER: &str = "/usr/lib/pam_checker.so";
const ROUNDS: usize = 3000;
const ROUNDS_IN_A_FLOOD: usize = 1000;
const OPEN_SESSIONS: u32 = 1000;
const FAILURES_A_SECOND: u32 = 1000;
const FLOODS: u32 = 5;
pub const SMALL: Size = Size {
    users: 10,
    roles: 5,
    regulars: 10,
    days: 7,
};
const LARGE: Size = Size {
    users: 100_000,
    roles: 1000,
    regulars: 1000,
    days: 365,
};

const EMPTY: &str = "auth required pam_permit.so
account required pam_permit.so
session optional pam_loginuid.so
session required pam_permit.so
";
/// The order of pam_faillock(8)'s example, with pam_permit in pam_unix's place.
const STOCK: &str = "auth required pam_faillock.so preauth
auth [success=1 default=bad] pam_permit.so
auth [default=die] pam_faillock.so authfail
auth optional pam_group.so
account required pam_faillock.so
account required pam_access.so
account required pam_permit.so
session optional pam_loginuid.so
session required pam_permit.so
";

fn tarbac_stack(root: &str, password_check: &str) -> String {
    format!(
        "auth optional pam_tarbac.so root={root}
auth required {password_check}
account [perm_denied=die default=ignore] pam_tarbac.so root={root}
account required pam_permit.so
session optional pam_loginuid.so
session optional pam_tarbac.so root={root}
session required pam_permit.so
"
    )
}

pub fn set_up() -> Result<()> {
    // libpam reads `other` for every service, and Debian's would load pam_unix into each stack.
    fs::write("/etc/pam.d/other", "")?;
    for (service, stack) in [
        ("empty", EMPTY.into()),
        ("stock", STOCK.into()),
        ("small", tarbac_stack("/srv/small", "pam_permit.so")),
        ("large", tarbac_stack("/srv/large", "pam_permit.so")),
        ("guessed", tarbac_stack("/srv/small", CHECKER)),
    ] {
        fs::write(format!("/etc/pam.d/{service}"), stack)?;
    }
    fixture::add_accounts(LARGE.regulars)?;
    append("/etc/group", "ops:x:900:\n")?;
    append("/etc/security/group.conf", "*;*;user*;Al0000-2400;ops\n")?;
    append("/etc/security/access.conf", "+:ALL:192.0.2.0/24\n")
}

/// The milliseconds that one transaction takes.
fn log_in(service: &str, name: &str, expects_role: bool) -> Result<f64> {
    let line = output(Command::new("pam_driver").args(["once", service, name]))?;
    let (nanoseconds, groups) = line.split_once(' ').context("the driver said nothing")?;
    let expected = if expects_role { "1" } else { "0" };
    ensure!(groups == expected, "{service} granted {groups} groups");
    Ok(nanoseconds.parse::<f64>()? / 1e6)
}

/// Milliseconds per transaction for each service, taken in turns so that noise falls on all alike.
fn sample<const N: usize>(services: [&str; N], rounds: usize) -> Result<[Vec<f64>; N]> {
    let mut samples = services.map(|_| Vec::new());
    let mut turns: Vec<usize> = (0..N).collect();
    let mut random = fastrand::Rng::with_seed(1);
    for who in (0..SMALL.regulars).map(user).cycle().take(rounds) {
        random.shuffle(&mut turns);
        for &turn in &turns {
            let service = services[turn];
            samples[turn].push(log_in(service, &who.name, service != "empty")?);
        }
    }
    Ok(samples)
}

/// Starts the driver in a mode that lasts until its standard input is closed.
fn background(arguments: &[&str]) -> Result<Child> {
    let mut driver = Command::new("pam_driver");
    driver
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    Ok(driver.spawn()?)
}

fn open_session(number: u32) -> Result<Child> {
    let mut session = background(&["hold", "large", &user(number).name])?;
    let mut line = String::new();
    BufReader::new(session.stdout.take().context("no pipe")?).read_line(&mut line)?;
    ensure!(line == "open\n", "session {number} did not open");
    Ok(session)
}

/// ext4 is slow to create files for some seconds after many were removed.
pub fn settle() -> Result<()> {
    output(&mut Command::new("sync"))?;
    sleep(Duration::from_secs(7));
    Ok(())
}

/// Each round is compared with itself, so that a drift in the machine's speed cancels out.
fn added(samples: &[f64], empty: &[f64]) -> f64 {
    let differences = samples.iter().zip(empty).map(|(full, empty)| full - empty);
    median(&Vec::from_iter(differences))
}

/// One stack of each kind: a second of either would keep its code warm in the processor's caches.
fn against_the_stock_modules(what: &str) -> Result<()> {
    settle()?;
    let [empty, stock, small] = sample(["empty", "stock", "small"], ROUNDS)?;
    println!(
        "An empty stack takes {:.3} ms; medians of {ROUNDS}",
        median(&empty)
    );
    let (ours, theirs) = (added(&small, &empty), added(&stock, &empty));
    ratio(what, ours, theirs, "ms", Target::AtMost(1.0));
    Ok(())
}

/// A new kernel caches a file in pieces as large as the writes that made it, which are cheaper to
/// map. An older one, or one whose memory is fragmented, has only single pages.
fn cached_in_single_pages(measure: impl FnOnce() -> Result<()>) -> Result<()> {
    let at_the_module = |script: &str| {
        let script = format!("set -e; module=$(echo /usr/lib/*/security/pam_tarbac.so); {script}");
        output(Command::new("sh").args(["-c", &script]))
    };
    at_the_module("mv $module $module.whole; dd status=none bs=4096 if=$module.whole of=$module")?;
    measure()?;
    at_the_module("mv $module.whole $module").map(drop)
}

pub fn measure() -> Result<()> {
    set_up()?;
    let daemon = Path::new("/usr/sbin/tarbacd");
    // As on a host, each one's /run is in memory.
    for path in ["/srv/small/run", "/srv/large/run"] {
        let mount = format!("mkdir -p {path} && mount -t tmpfs -o mode=755 tmpfs {path}");
        output(Command::new("sh").args(["-c", &mount]))?;
    }
    let _small = fixture::host(Path::new("/srv/small"), daemon, SMALL)?;
    against_the_stock_modules("Time added, against pam_faillock + pam_group + pam_access")?;
    cached_in_single_pages(|| {
        against_the_stock_modules("The same, with the module cached in single pages")
    })?;
    under_a_flood()?;
    on_a_large_host(daemon)
}

/// The samples of an empty stack and of ours during one flood, and the rate that it reached.
fn sample_in_a_flood() -> Result<([Vec<f64>; 2], u32)> {
    let flood = background(&["flood", "guessed", "user0", &FAILURES_A_SECOND.to_string()])?;
    sleep(Duration::from_secs(3));
    let samples = sample(["empty", "small"], ROUNDS_IN_A_FLOOD)?;
    let reached = String::from_utf8(flood.wait_with_output()?.stdout)?;
    Ok((samples, reached.trim().parse()?))
}

/// Quiet spells and floods take turns: a virtual machine's speed drifts by half within a minute.
fn under_a_flood() -> Result<()> {
    let (mut quiet, mut busy, mut slowest) = (Vec::new(), Vec::new(), u32::MAX);
    for _ in 0..FLOODS {
        settle()?;
        quiet.push(sample(["empty", "small"], ROUNDS_IN_A_FLOOD)?);
        let (samples, reached) = sample_in_a_flood()?;
        busy.push(samples);
        slowest = slowest.min(reached);
    }
    if slowest < FAILURES_A_SECOND * 9 / 10 {
        println!("MISSED: a flood fell short of {FAILURES_A_SECOND} failures a second");
    }
    let p99 = |spells: &[[Vec<f64>; 2]]| {
        [0, 1].map(|stack| {
            let pooled = spells.iter().flat_map(|spell| spell[stack].clone());
            percentile(&Vec::from_iter(pooled), 0.99)
        })
    };
    let ([quiet_empty, quiet], [busy_empty, busy]) = (p99(&quiet), p99(&busy));
    let (ours, theirs, target) = (busy - busy_empty, quiet - quiet_empty, Target::AtMost(2.0));
    if ours <= 0.0 || theirs <= 0.0 {
        println!("MISSED: an empty stack's p99 is above ours, so the machine is too busy");
    }
    let what = format!("Time added at p99 during {slowest} failed logins a second, against quiet");
    ratio(&what, ours, theirs, "ms", target);
    ratio("The same, for the whole login", busy, quiet, "ms", target);
    Ok(())
}

/// Takes a user out of their role and puts them back. The very next login must show each edit.
fn after_an_edit(service: &str) -> Result<()> {
    let path = Paths::under(&Path::new("/srv").join(service)).policy;
    let with_role = fs::read_to_string(&path)?;
    // Of the same length, so that the file's size gives nothing away.
    let without = with_role.replacen("\"user1\"", "\"userX\"", 1);
    let mut times = Vec::new();
    for (policy, has_role) in [(&without, false), (&with_role, true)].repeat(3) {
        sleep(Duration::from_secs(3));
        fs::write(&path, policy)?;
        times.push(log_in(service, "user1", has_role)?);
    }
    let time = median(&times);
    println!("    (the first login after an edit on the {service} host: {time:.1} ms)");
    Ok(())
}

fn on_a_large_host(daemon: &Path) -> Result<()> {
    let large = fixture::host(Path::new("/srv/large"), daemon, LARGE)?;
    let sessions: Vec<Child> = (0..OPEN_SESSIONS)
        .map(open_session)
        .collect::<Result<_>>()?;
    settle()?;

    let [empty, small, big] = sample(["empty", "small", "large"], ROUNDS)?;
    let (ours, theirs) = (added(&big, &empty), added(&small, &empty));
    let what = "Time added with 100,000 users and 1,000 sessions, against 10 users";
    ratio(what, ours, theirs, "ms", Target::AtMost(1.2));
    after_an_edit("small")?;
    after_an_edit("large")?;
    drop(large);
    for mut session in sessions {
        session.wait()?;
    }

    Ok(())
}
