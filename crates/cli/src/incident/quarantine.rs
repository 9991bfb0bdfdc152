//! `tarbac quarantine`: ends an intruder's jobs, and sets aside what they left.

mod manager;
mod store;
mod summary;

use std::collections::BTreeSet;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use tarbac_api::{Amendment, Request};
use tarbac_host::process::Census;
use tarbac_host::sessions::Members;
use tarbac_host::{State, clock};
use tarbac_model::Time;
use tarbac_model::trust::Fact;

use super::case::{Case, Depth};
use super::places::Kind;
use super::processes::{self, is_under_manager};
use super::scan::{Gap, Leftover, Scan};
use crate::output::Outcome;
use crate::output::page::{Page, refused};
use crate::period;
use manager::Manager;
use store::Store;

/// A job can put back what was taken, and a flood of files takes more than one look.
const PASSES: usize = 10;

#[derive(clap::Args)]
pub struct Args {
    /// Whose account
    user: String,
    /// How far back to look for sessions in doubt [default: 30d]
    #[arg(long, value_name = "WHEN", value_parser = period::since)]
    since: Option<Time>,
    /// Leave this file, or this directory, as it is
    #[arg(long, value_name = "PATH")]
    keep: Vec<PathBuf>,
    /// Also take every other file in the home that changed while those sessions were open
    #[arg(long)]
    all: bool,
    /// Say what would be taken, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Those sessions were the owner's: take nothing, and stop warning of them
    #[arg(long, conflicts_with_all = ["keep", "all", "dry_run"])]
    dismiss: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

struct Cleanup<'a> {
    args: &'a Args,
    case: &'a Case,
    began: Time,
    store: Store,
    taken: Vec<Leftover>,
    jobs: usize,
    restarts_manager: bool,
    /// Those that do not keep the account from counting as clean.
    gaps: Vec<Gap>,
    problems: BTreeSet<String>,
}

pub fn run(mut args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    args.keep = (args.keep.iter().map(std::path::absolute)).collect::<Result<_, _>>()?;
    let case = Case::open(&args.user, args.since)?;
    let (user, uid) = (&case.who.name, case.who.uid);
    let own = case.state.sessions().of_process(std::process::id())?;
    let mut open = case.story.visits.iter().filter_map(|it| it.open.as_ref());
    if open.any(|it| own.as_ref() != Some(it)) && !args.dry_run && !args.dismiss {
        return Ok(refused(&format!(
            "a session in doubt is open, and could put it all back. First: tarbac end --suspect {user}"
        )));
    }
    ensure!(
        args.dismiss || !is_under_manager(std::process::id(), uid),
        "this would end itself, since it runs under {user}'s user manager. Use ssh or the console"
    );
    let mut cleanup = Cleanup {
        began: case.began().unwrap_or(Time::MAX),
        store: Store::new(&case.state, &case.who),
        args: &args,
        case: &case,
        taken: Vec::new(),
        jobs: 0,
        restarts_manager: false,
        gaps: Vec::new(),
        problems: BTreeSet::new(),
    };
    match case.began() {
        None => {}
        Some(_) if args.dismiss => cleanup.settle("they were the owner's")?,
        Some(_) if args.dry_run => cleanup.rehearse()?,
        Some(_) => cleanup.carry_out()?,
    }
    summary::write(&mut Page(out), &cleanup)?;
    Ok(if cleanup.problems.is_empty() {
        Outcome::Yes
    } else {
        Outcome::No
    })
}

/// The user manager keeps these in memory, and would start them again.
fn has_units(scan: &Scan) -> bool {
    (scan.leftovers.iter()).any(|it| matches!(it.kind, Kind::Unit | Kind::Linger))
}

impl Cleanup<'_> {
    fn scan(&self, depth: Depth) -> Scan {
        let mut scan = self.case.scan(depth);
        let is_kept = |path: &PathBuf| self.args.keep.iter().any(|kept| path.starts_with(kept));
        let is_wanted = |it: &Leftover| {
            it.kind != Kind::Other || (self.args.all && self.case.was_open_at(it.changed))
        };
        scan.leftovers
            .retain(|it| is_wanted(it) && !is_kept(&it.path));
        scan.gaps.retain(|gap| !is_kept(&gap.path));
        scan
    }

    fn age(&self) -> Time {
        clock::now(&self.case.state.paths) - self.began
    }

    fn jobs(&self) -> anyhow::Result<Vec<u32>> {
        let (sessions, census) = (self.case.state.sessions().all()?, Census::default());
        let jobs = processes::jobs(
            &Members::new(&sessions, &census),
            self.case.who.uid,
            self.age(),
        );
        Ok(jobs.iter().map(|job| job.id.pid).collect())
    }

    fn rehearse(&mut self) -> anyhow::Result<()> {
        let scan = self.scan(Depth::All);
        self.restarts_manager = has_units(&scan);
        (self.taken, self.gaps, self.jobs) = (scan.leftovers, scan.gaps, self.jobs()?.len());
        Ok(())
    }

    fn carry_out(&mut self) -> anyhow::Result<()> {
        let Case { state, who, .. } = self.case;
        state.record_added_keys(who, false)?;
        let manager = Manager(who);
        self.restarts_manager = has_units(&self.scan(Depth::Named)) && manager.is_running();
        if self.restarts_manager {
            let jobs = self.jobs()?.into_iter();
            self.jobs += jobs.filter(|pid| is_under_manager(*pid, who.uid)).count();
            manager.stop();
        }
        let swept = self.sweep();
        if self.restarts_manager {
            manager.start_if_wanted(state)?;
        }
        swept?;
        match self.problems.is_empty() {
            true => self.settle(""),
            false => Ok(()),
        }
    }

    fn settle(&self, reason: &str) -> anyhow::Result<()> {
        let Case { state, who, .. } = self.case;
        let request = Request::Trust {
            user: who.name.clone(),
            amendment: Amendment::Quarantine(self.taken.len(), self.began),
            reason: reason.into(),
        };
        tarbac_api::call(&state.paths, request)?;
        Ok(State::open(&state.paths)?.record_added_keys(who, false)?)
    }

    /// Until one look finds neither a job nor a file.
    fn sweep(&mut self) -> anyhow::Result<()> {
        let Case { state, who, .. } = self.case;
        let mut failed = BTreeSet::new();
        for pass in 0..PASSES {
            let age = self.age();
            let jobs = tarbac_api::kill_all(state.sessions(), |members| {
                (processes::jobs(members, who.uid, age).iter())
                    // The owner's own units start theirs again.
                    .filter(|job| pass == 0 || !is_under_manager(job.id.pid, who.uid))
                    .map(|job| job.id)
                    .collect()
            })?;
            self.jobs += jobs;
            let mut scan = self.scan(Depth::All);
            scan.leftovers.retain(|it| !failed.contains(&it.path));
            if jobs == 0 && scan.leftovers.is_empty() {
                let (serious, others): (Vec<Gap>, _) =
                    scan.gaps.into_iter().partition(|it| it.is_serious);
                self.problems
                    .extend(serious.iter().map(summary::not_looked_at));
                self.gaps = others;
                return Ok(());
            }
            for leftover in scan.leftovers {
                match self.take(&leftover) {
                    Ok(()) => self.taken.push(leftover),
                    Err(cause) => {
                        (self.problems).insert(format!("{}: {cause:#}", leftover.path.display()));
                        failed.insert(leftover.path);
                    }
                }
            }
        }
        (self.problems).insert("files or jobs are still turning up".into());
        Ok(())
    }

    fn take(&mut self, leftover: &Leftover) -> anyhow::Result<()> {
        let Case { state, who, .. } = self.case;
        // A key that is put back by hand stays suspect until it is approved.
        let owners = self.case.owners_keys(self.began);
        let mut added = leftover.contents.keys.clone();
        added.retain(|key| !owners.contains(key));
        added.truncate(100);
        if !added.is_empty() {
            let fact = Fact::KeysChecked {
                added,
                is_last: false,
            };
            state
                .report(who, fact)
                .context("its keys cannot be recorded")?;
        }
        self.store.take(leftover)
    }
}
