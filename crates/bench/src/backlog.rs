//! What a sudo costs with the daemon down and events waiting, against the same with none.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use tarbac_host::spool::{self, Queue};
use tarbac_host::{Paths, SessionContext, State, clock};
use tarbac_model::trust::{Event, Fact, Gate, Login, SessionFacts};
use tarbac_model::{Method, Opinion, Place};

use crate::driver::Session;
use crate::fixture::{self, Running, user};
use crate::logins::{SMALL, quiesce};
use crate::programs::output;
use crate::report::{Target, percentile, ratio};
use crate::stacks;

const SIZES: [usize; 2] = [100_000, 1_000_000];
/// Enough for the shard to be sealed several times.
const ROUNDS: usize = 600;
/// While the backlog is made, one event in this many comes with a decision, as each sudo's does.
const EVENTS_PER_DECISION: usize = 130;
const DAEMON: &str = "/usr/sbin/tarbacd";

/// A host whose daemon has stopped as it does for an admin, behind the stack of this name.
fn stopped_host(stack: &str) -> Result<Paths> {
    let root = Path::new("/srv").join(stack);
    fs::create_dir_all(&root)?;
    stop(fixture::host(&root, Path::new(DAEMON), SMALL)?)?;
    let small = fs::read_to_string("/etc/pam.d/small")?;
    let sudo = fs::read_to_string(stacks::for_sudo("small") + "/sudo")?;
    let (root_name, directory) = (root.to_string_lossy(), stacks::for_sudo(stack));
    fs::write(
        format!("/etc/pam.d/{stack}"),
        small.replace("/srv/small", &root_name),
    )?;
    fs::create_dir_all(&directory)?;
    symlink("/etc/pam.d/other", format!("{directory}/other"))?;
    fs::write(
        format!("{directory}/sudo"),
        sudo.replace("/srv/small", &root_name),
    )?;
    Ok(Paths::under(&root))
}

fn stop(mut daemon: Running) -> Result<()> {
    output(Command::new("sh").args(["-c", &format!("kill {}", daemon.0.id())]))?;
    Ok(daemon.0.wait().map(drop)?)
}

/// All of one user's: logins, each followed by two sudos with a password.
fn add_events(paths: &Paths, count: usize) -> Result<()> {
    let (who, place) = (user(0), Place::from_remote_host("192.0.2.7"));
    let login = Fact::Login(Login::new(place, Method::Password, "sshd"));
    let verified = Fact::Verified {
        target: who.name.clone(),
    };
    let gate = Fact::Gate(Gate {
        service: "sudo".into(),
        request: "run".into(),
        place,
        trust: Opinion::from_evidence(18.0, 0.0, 2.0),
        role: Some("role0".into()),
        refusal: None,
        enforcing: true,
    });
    let facts = [&login, &verified, &gate, &verified, &gate];
    for (number, fact) in facts.into_iter().cycle().take(count).enumerate() {
        let (time, fact) = (clock::now(paths), fact.clone());
        spool::report(paths, &who, Event { time, fact })?;
        if number % EVENTS_PER_DECISION == 0 {
            let context = SessionContext::without_session(SessionFacts::OFF_RECORD, None);
            State::open(paths)?.principal(&who, context)?;
        }
    }
    Ok(())
}

fn waiting(paths: &Paths) -> Result<Vec<spool::Note>> {
    Ok(Queue::Accounts.notes_of(paths, &user(0).name)?)
}

fn mean(samples: &[f64]) -> f64 {
    samples.iter().sum::<f64>() / samples.len() as f64
}

pub fn measure() -> Result<()> {
    if !Path::new("/etc/pam.d/small").exists() {
        stacks::set_up()?;
    }
    let (empty, behind) = (stopped_host("caught-up")?, stopped_host("behind")?);
    let mut on_empty = Session::open("caught-up", user(0))?;
    let mut on_behind = Session::open("behind", user(0))?;
    for size in SIZES {
        add_events(&behind, size - waiting(&behind)?.len())?;
        quiesce()?;
        let (mut ours, mut none) = (Vec::new(), Vec::new());
        for _ in 0..ROUNDS {
            ours.push(on_behind.sudo("behind")?);
            waiting(&empty)?.iter().try_for_each(spool::Note::remove)?;
            none.push(on_empty.sudo("caught-up")?);
        }
        let left = waiting(&behind)?.len();
        ensure!(
            left == size + ROUNDS,
            "{left} of {} events are left",
            size + ROUNDS
        );
        // The mean, so that the sudos that seal a shard count.
        let what = format!("sudo with the daemon down and {size} events waiting, against none");
        ratio(&what, mean(&ours), mean(&none), "ms", Target::AtMost(3.0));
        let disk = output(Command::new("du").arg("-sm").arg(&behind.spools()[0]))?;
        let megabytes = disk.split_whitespace().next().unwrap_or_default();
        let slowest = percentile(&ours, 1.0);
        println!("    the slowest took {slowest:.1} ms; the spool takes {megabytes} MiB");
    }
    on_empty.close()?;
    on_behind.close()
}
