//! Costs that must not grow faster than the sessions or the policy. Runs inside the container.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use nix::time::ClockId;
use tarbac_host::{Paths, PolicyStore, stored};

use crate::crowd::Crowd;
use crate::fixture::{Running, user};
use crate::programs::output;
use crate::report::{Target, median, ratio};
use crate::{driver, stacks};

const SESSIONS: u32 = 2000;
const BYSTANDERS: u32 = 700;
const LOGINS: usize = 100;
/// Several of the daemon's rounds.
const WATCHED: Duration = Duration::from_secs(8);
const PROMISED_SECONDS: f64 = 2.0;
const PATIENCE: Duration = Duration::from_secs(60);

const POLICY: &str = r#"version = 1
host = { mode = "enforcing", familiar_origins = ["192.0.2.0/24"] }
users = { user0.initial_trust = 0.9, user1.initial_trust = 0.9 }
[roles.payer]
members = ["*"]
groups = ["ops"]
min_trust = 0.5
on_loss = "terminate"
[roles.auditor]
members = ["*"]
activation = "manual"
"#;
const RULE: &str = r#"[[separation]]
name = "pay-or-audit"
kind = "dynamic"
scope = "user"
roles = { payer = 1.0, auditor = 1.0 }
"#;

pub fn measure() -> Result<()> {
    stacks::set_up()?;
    fs::write(
        "/etc/pam.d/growth",
        stacks::tarbac_stack("/", "pam_permit.so"),
    )?;
    compiling()?;
    for times in [1, 10] {
        a_rule_across(SESSIONS * times)?;
        ending_beside(BYSTANDERS * times)?;
    }
    ending_all(BYSTANDERS)
}

fn put_in_force(paths: &Paths, policy: &str) -> Result<()> {
    stored::replace(&paths.policy, policy.as_bytes(), false)?;
    Ok(PolicyStore::compile(paths).map(drop)?)
}

/// A host with no sessions and no past.
fn start_afresh() -> Result<Running> {
    let paths = Paths::system();
    for directory in [&paths.state, &paths.run] {
        let _ = fs::remove_dir_all(directory);
    }
    put_in_force(&paths, &format!("{POLICY}{RULE}"))?;
    Ok(Running(Command::new("/usr/sbin/tarbacd").spawn()?))
}

fn milliseconds(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let began = Instant::now();
    work()?;
    Ok(began.elapsed().as_secs_f64() * 1e3)
}

/// Of all its threads.
fn processor_milliseconds(process: &Running) -> Result<f64> {
    let mut nanoseconds = 0.0;
    for thread in fs::read_dir(format!("/proc/{}/task", process.0.id()))? {
        let line = fs::read_to_string(thread?.path().join("schedstat"))?;
        let run_time = line.split(' ').next().context("an empty schedstat")?;
        nanoseconds += run_time.parse::<f64>()?;
    }
    Ok(nanoseconds / 1e6)
}

/// The milliseconds of a login, of `tarbac sessions`, and of the daemon's work in each idle second.
fn costs(daemon: &Running, sessions: u32) -> Result<[f64; 3]> {
    let name = user(0).name;
    let logins = (0..LOGINS).map(|_| driver::log_in("growth", &name, true));
    let login = median(&logins.collect::<Result<Vec<_>>>()?);
    let list = || {
        let said = output(Command::new("tarbac").args(["sessions", "--json"]))?;
        let listed = said.matches("\"login_user\"").count();
        ensure!(listed >= sessions as usize, "{listed} sessions are listed");
        Ok(())
    };
    let listings = (0..3).map(|_| milliseconds(list));
    let listing = median(&listings.collect::<Result<Vec<_>>>()?);
    sleep(Duration::from_secs(2));
    let before = processor_milliseconds(daemon)?;
    sleep(WATCHED);
    let idle = (processor_milliseconds(daemon)? - before) / WATCHED.as_secs_f64();
    Ok([login, listing, idle])
}

fn a_rule_across(sessions: u32) -> Result<()> {
    let daemon = start_afresh()?;
    let _crowd = Crowd::open(&user(0), "payer", sessions)?;
    let with_rule = costs(&daemon, sessions)?;
    put_in_force(&Paths::system(), POLICY)?;
    let without = costs(&daemon, sessions)?;
    let names = ["A login", "`tarbac sessions`", "The idle daemon's second"];
    for ((name, ours), theirs) in names.into_iter().zip(with_rule).zip(without) {
        let what =
            format!("{name} with {sessions} sessions and a scope = \"user\" rule, against no rule");
        ratio(&what, ours, theirs, "ms", Target::AtMost(3.0));
    }
    Ok(())
}

/// The seconds from `trust suspend` until the last of the user's workers has ended.
fn suspend(number: u32, crowd: &Crowd) -> Result<f64> {
    sleep(Duration::from_secs(2));
    ensure!(
        crowd.workers.iter().all(|worker| worker.is_alive()),
        "a session was ended before its user was suspended"
    );
    let began = Instant::now();
    output(Command::new("tarbac").args(["trust", "suspend", &user(number).name]))?;
    for worker in &crowd.workers {
        while worker.is_alive() {
            ensure!(began.elapsed() < PATIENCE, "a process is never ended");
            sleep(Duration::from_millis(10));
        }
    }
    Ok(began.elapsed().as_secs_f64())
}

fn ending_beside(sessions: u32) -> Result<()> {
    let _daemon = start_afresh()?;
    let bystanders = Crowd::open(&user(0), "payer", sessions)?;
    let seconds = suspend(1, &Crowd::open(&user(1), "payer", 1)?)?;
    let are_spared = bystanders.workers.iter().all(|worker| worker.is_alive());
    ensure!(are_spared, "somebody else's process was ended");
    let what = format!(
        "Ending a suspended user's processes beside {sessions} such sessions, against the promise"
    );
    ratio(&what, seconds, PROMISED_SECONDS, "s", Target::AtMost(1.0));
    Ok(())
}

fn ending_all(sessions: u32) -> Result<()> {
    let _daemon = start_afresh()?;
    let seconds = suspend(0, &Crowd::open(&user(0), "payer", sessions)?)?;
    let what = format!("The same, where the {sessions} sessions are the suspended user's");
    ratio(&what, seconds, PROMISED_SECONDS, "s", Target::AtMost(1.0));
    Ok(())
}

/// Each rule keeps a role apart from the next.
fn policy_of(size: usize) -> Result<String> {
    let mut text = "version = 1\n".to_owned();
    for (role, next) in (0..size).map(|role| (role, (role + 1) % size)) {
        writeln!(text, "[roles.role{role}]\nmembers = ['user{role}']")?;
        writeln!(text, "[[separation]]\nname = 'rule{role}'\nkind = 'static'")?;
        writeln!(text, "roles = {{ role{role} = 0.6, role{next} = 0.6 }}")?;
    }
    Ok(text)
}

/// In processor time, so that the wait for the disk does not flatter the ratio.
fn compiling() -> Result<()> {
    let mut hosts = Vec::new();
    for size in [1000, 9999] {
        let paths = Paths::under(&Path::new("/run").join(format!("policy-of-{size}")));
        put_in_force(&paths, &policy_of(size)?)?;
        hosts.push((paths, Vec::new()));
    }
    for _ in 0..7 {
        for (paths, times) in &mut hosts {
            let began = ClockId::CLOCK_THREAD_CPUTIME_ID.now()?;
            PolicyStore::compile(paths)?;
            let spent = Duration::from(ClockId::CLOCK_THREAD_CPUTIME_ID.now()? - began);
            times.push(spent.as_secs_f64() * 1e3);
        }
    }
    let (small, large) = (median(&hosts[0].1), median(&hosts[1].1));
    let what = "Compiling 9,999 roles and rules, against 1,000";
    ratio(what, large, small, "ms", Target::AtMost(15.0));
    Ok(())
}
