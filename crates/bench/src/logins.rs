//! What a login and a sudo cost: whole PAM transactions, each in a fresh process, in the container.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Result, ensure};
use tarbac_host::Paths;

use crate::driver::{self, Session};
use crate::fixture::{self, Size, user};
use crate::programs::output;
use crate::report::{Target, median, percentile, ratio};
use crate::stacks;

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
    regulars: stacks::ACCOUNTS,
    days: 365,
};

/// Milliseconds per transaction for each stack, taken in turns so that noise falls on all alike.
/// Each round is of one user, whose number `time` is given.
fn in_turns<const N: usize>(
    stacks: [&str; N],
    rounds: usize,
    mut time: impl FnMut(&str, u32) -> Result<f64>,
) -> Result<[Vec<f64>; N]> {
    let mut samples = stacks.map(|_| Vec::new());
    let mut turns: Vec<usize> = (0..N).collect();
    let mut random = fastrand::Rng::with_seed(1);
    for number in (0..SMALL.regulars).cycle().take(rounds) {
        random.shuffle(&mut turns);
        for &turn in &turns {
            samples[turn].push(time(stacks[turn], number)?);
        }
    }
    Ok(samples)
}

/// The host behind one of our stacks.
fn root(service: &str) -> PathBuf {
    Path::new("/srv").join(service)
}

/// The logins and the guesses that a stack's host has recorded.
fn recorded(service: &str) -> Result<(u64, u32)> {
    fixture::recorded(&root(service), SMALL.regulars)
}

/// Fails unless each login through one of our stacks was granted its role and recorded, once.
fn sample<const N: usize>(services: [&str; N], rounds: usize) -> Result<[Vec<f64>; N]> {
    let mut before = Vec::new();
    for service in ["small", "large"] {
        if services.contains(&service) {
            before.push((service, recorded(service)?.0));
        }
    }
    let samples = in_turns(services, rounds, |service, number| {
        driver::log_in(service, &user(number).name, service != "empty")
    })?;
    for (service, before) in before {
        let more = recorded(service)?.0.saturating_sub(before);
        ensure!(
            more == rounds as u64,
            "{service} recorded {more} of {rounds} logins"
        );
    }
    Ok(samples)
}

/// ext4 is slow to create files for some seconds after many were removed.
pub fn quiesce() -> Result<()> {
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
    quiesce()?;
    let [empty, stock, small] = sample(["empty", "stock", "small"], ROUNDS)?;
    println!(
        "An empty stack takes {:.3} ms; medians of {ROUNDS}",
        median(&empty)
    );
    let (ours, theirs) = (added(&small, &empty), added(&stock, &empty));
    ratio(what, ours, theirs, "ms", Target::AtMost(1.3));
    Ok(())
}

fn open_sessions(service: &str, count: u32) -> Result<Vec<Session>> {
    let open = |number: u32| Session::open(service, user(number));
    (0..count).map(open).collect()
}

fn at_sudo() -> Result<()> {
    let mut stranger = Session::open("small", user(SMALL.users))?;
    let is_gated = stranger.sudo("empty").is_ok() && stranger.sudo("small").is_err();
    ensure!(is_gated, "a user with no role has passed the gate");
    stranger.close()?;

    let mut sessions = open_sessions("small", SMALL.regulars)?;
    quiesce()?;
    let sudo = |stack: &str, number: u32| sessions[number as usize].sudo(stack);
    let [empty, stock, small] = in_turns(["empty", "stock", "small"], ROUNDS, sudo)?;
    let (ours, theirs) = (added(&small, &empty), added(&stock, &empty));
    let what = "Time added to sudo, against the same three modules";
    ratio(what, ours, theirs, "ms", Target::AtMost(1.0));
    sessions.into_iter().try_for_each(Session::close)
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
    stacks::set_up()?;
    let daemon = Path::new("/usr/sbin/tarbacd");
    // As on a host, each one's /run is in memory.
    for path in ["/srv/small/run", "/srv/large/run"] {
        let mount = format!("mkdir -p {path} && mount -t tmpfs -o mode=755 tmpfs {path}");
        output(Command::new("sh").args(["-c", &mount]))?;
    }
    let _small = fixture::host(&root("small"), daemon, SMALL)?;
    against_the_stock_modules("Time added, against pam_faillock + pam_group + pam_access")?;
    cached_in_single_pages(|| {
        against_the_stock_modules("The same, with the module cached in single pages")
    })?;
    at_sudo()?;
    under_a_flood()?;
    on_a_large_host(daemon)
}

/// The samples of an empty stack and of ours during one flood, and the rate that it reached.
fn sample_in_a_flood() -> Result<([Vec<f64>; 2], u32)> {
    let (_, guesses_before) = recorded("small")?;
    let flood = driver::background(&["flood", "guessed", "user0", &FAILURES_A_SECOND.to_string()])?;
    sleep(Duration::from_secs(3));
    let samples = sample(["empty", "small"], ROUNDS_IN_A_FLOOD)?;
    let reached = String::from_utf8(flood.wait_with_output()?.stdout)?;
    let (_, guesses) = recorded("small")?;
    ensure!(guesses > guesses_before, "the flood was not recorded");
    Ok((samples, reached.trim().parse()?))
}

/// Quiet spells and floods take turns: a virtual machine's speed drifts by half within a minute.
fn under_a_flood() -> Result<()> {
    let (mut quiet, mut busy, mut slowest) = (Vec::new(), Vec::new(), u32::MAX);
    for _ in 0..FLOODS {
        quiesce()?;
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
    let path = Paths::under(&root(service)).policy;
    let with_role = fs::read_to_string(&path)?;
    // Of the same length, so that the file's size gives nothing away.
    let without = with_role.replacen("\"user1\"", "\"userX\"", 1);
    let mut times = Vec::new();
    for (policy, has_role) in [(&without, false), (&with_role, true)].repeat(3) {
        sleep(Duration::from_secs(3));
        fs::write(&path, policy)?;
        times.push(driver::log_in(service, "user1", has_role)?);
    }
    let time = median(&times);
    println!("    (the first login after an edit on the {service} host: {time:.1} ms)");
    Ok(())
}

fn on_a_large_host(daemon: &Path) -> Result<()> {
    let large = fixture::host(&root("large"), daemon, LARGE)?;
    let sessions = open_sessions("large", OPEN_SESSIONS)?;
    quiesce()?;

    let [empty, small, big] = sample(["empty", "small", "large"], ROUNDS)?;
    let (ours, theirs) = (added(&big, &empty), added(&small, &empty));
    let what = "Time added with 100,000 users and 1,000 sessions, against 10 users";
    ratio(what, ours, theirs, "ms", Target::AtMost(1.2));
    after_an_edit("small")?;
    after_an_edit("large")?;
    drop(large);
    sessions.into_iter().try_for_each(Session::close)
}
