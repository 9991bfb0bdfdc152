//! `tarbac quarantine`: ends an intruder's jobs, and sets aside what they left.

mod store;

use std::collections::BTreeSet;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use serde_json::json;
use tarbac_api::{Amendment, Request};
use tarbac_host::process::Census;
use tarbac_host::sessions::Members;
use tarbac_host::{State, clock};
use tarbac_model::Time;
use tarbac_model::trust::Fact;
use tarbac_setup::tool;

use super::case::{Case, Depth};
use super::places::Kind;
use super::processes::{self, is_under_manager, manager_of};
use super::scan::{Gap, Leftover, Scan};
use crate::output::Outcome;
use crate::output::page::{Page, counted, refused, remark};
use crate::period;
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
    problems: BTreeSet<String>,
}

pub fn run(mut args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    args.keep = (args.keep.iter().map(std::path::absolute)).collect::<Result<_, _>>()?;
    let case = Case::open(&args.user, args.since)?;
    let (user, uid) = (&case.who.name, case.who.uid);
    let own = case.state.sessions().of_process(std::process::id())?;
    let mut open = case.story.visits.iter().filter_map(|it| it.open.as_ref());
    if open.any(|it| own.as_ref() != Some(it)) && !args.dry_run {
        return Ok(refused(&format!(
            "a session in doubt is open, and could put it all back. First: tarbac end --suspect {user}"
        )));
    }
    ensure!(
        !is_under_manager(std::process::id(), uid),
        "this would end itself, since it runs under {user}'s user manager. Use ssh or the console"
    );
    let mut cleanup = Cleanup {
        began: case.began().unwrap_or(Time::MAX),
        store: Store::new(&case.state, &case.who),
        args: &args,
        case: &case,
        taken: Vec::new(),
        jobs: 0,
        problems: BTreeSet::new(),
    };
    match case.began() {
        None => {}
        Some(_) if args.dry_run => cleanup.rehearse()?,
        Some(_) => cleanup.carry_out()?,
    }
    cleanup.tell(&mut Page(out))?;
    Ok(if cleanup.problems.is_empty() {
        Outcome::Yes
    } else {
        Outcome::No
    })
}

impl Cleanup<'_> {
    fn scan(&self) -> Scan {
        let mut scan = self.case.scan(Depth::All);
        let is_kept = |path: &PathBuf| self.args.keep.iter().any(|kept| path.starts_with(kept));
        let is_wanted = |it: &Leftover| {
            it.kind != Kind::Other || (self.args.all && self.case.was_open_at(it.changed))
        };
        scan.leftovers
            .retain(|it| is_wanted(it) && !is_kept(&it.path));
        scan.gaps
            .retain(|gap| gap.is_serious && !is_kept(&gap.path));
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
        (self.taken, self.jobs) = (self.scan().leftovers, self.jobs()?.len());
        Ok(())
    }

    fn carry_out(&mut self) -> anyhow::Result<()> {
        let Case { state, who, .. } = self.case;
        state.record_added_keys(who, false)?;
        // It keeps units in memory, and would start them again.
        let stops_manager = (self.scan().leftovers.iter())
            .any(|it| matches!(it.kind, Kind::Unit | Kind::Linger))
            || (self.jobs()?.iter()).any(|pid| is_under_manager(*pid, who.uid));
        let was_running = stops_manager && self.systemctl(&["is-active"]);
        if was_running {
            let jobs = self.jobs()?.into_iter();
            self.jobs += jobs.filter(|pid| is_under_manager(*pid, who.uid)).count();
            // Killed first, since stopping a unit runs a command of its writer's.
            self.systemctl(&["kill", "--signal=KILL"]);
            self.systemctl(&["stop"]);
            self.systemctl(&["reset-failed"]);
        }
        let swept = self.sweep();
        if was_running && self.needs_manager()? {
            self.systemctl(&["start"]);
        }
        swept?;
        if self.problems.is_empty() {
            let request = Request::Trust {
                user: who.name.clone(),
                amendment: Amendment::Quarantine(self.taken.len()),
                reason: String::new(),
            };
            tarbac_api::call(&state.paths, request)?;
            State::open(&state.paths)?.record_added_keys(who, false)?;
        }
        Ok(())
    }

    fn systemctl(&self, arguments: &[&str]) -> bool {
        let mut command = tool("systemctl");
        let ran = command
            .args(arguments)
            .arg(manager_of(self.case.who.uid))
            .output();
        ran.is_ok_and(|ran| ran.status.success())
    }

    /// Whether logind would have it running, now that lingering is as the owner left it.
    fn needs_manager(&self) -> anyhow::Result<bool> {
        let (who, census) = (&self.case.who, Census::default());
        let sessions = self.case.state.sessions().of_user(who.uid)?;
        Ok(sessions
            .iter()
            .any(|it| it.uid == who.uid && it.is_alive(&census))
            || PathBuf::from(super::places::LINGER)
                .join(&who.name)
                .exists())
    }

    /// Until one look finds neither a job nor a file.
    fn sweep(&mut self) -> anyhow::Result<()> {
        let Case { state, who, .. } = self.case;
        let mut failed = BTreeSet::new();
        for _ in 0..PASSES {
            let age = self.age();
            let jobs = tarbac_api::kill_all(state.sessions(), |members| {
                (processes::jobs(members, who.uid, age).iter())
                    .map(|job| job.id)
                    .collect()
            })?;
            self.jobs += jobs;
            let mut scan = self.scan();
            scan.leftovers.retain(|it| !failed.contains(&it.path));
            if jobs == 0 && scan.leftovers.is_empty() {
                let problem =
                    |gap: &Gap| format!("{}: not looked at: {}", gap.path.display(), gap.why);
                self.problems.extend(scan.gaps.iter().map(problem));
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
        let Case {
            state,
            who,
            account,
            policy,
            ..
        } = self.case;
        // A key that is put back by hand stays suspect until it is approved.
        let owners = account.keys_at(self.began, &policy.profile(&who.name));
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

    fn tell(&self, page: &mut Page) -> anyhow::Result<()> {
        let (user, is_real) = (&self.case.who.name, !self.args.dry_run);
        let directory =
            (is_real && !self.taken.is_empty()).then(|| self.store.directory().display());
        if self.args.json {
            let file = |it: &Leftover| {
                let replaced = it.contents.replacement.is_some();
                json!({"kind": it.kind.name(), "path": it.path.to_string_lossy(), "replaced": replaced})
            };
            return page.json(&json!({
                "changed": is_real && self.case.began().is_some(),
                "user": user,
                "files": Vec::from_iter(self.taken.iter().map(file)),
                "jobs": self.jobs,
                "directory": directory.map(|it| it.to_string()),
                "problems": self.problems,
            }));
        }
        if self.case.began().is_none() {
            return Ok(page.line(format!("{user} has no session in doubt to clean up after."))?);
        }
        let (files, jobs) = (counted(self.taken.len(), "file"), counted(self.jobs, "job"));
        page.line(match is_real {
            true => format!("Ended {jobs} of {user}'s, and set aside {files}."),
            false => format!("This would end {jobs} of {user}'s, and set aside {files}."),
        })?;
        let row = |it: &Leftover| {
            let instead = match (&it.contents.replacement, it.kind) {
                (None, _) => "",
                (Some(_), Kind::Keys) => "the owner's plain keys stay",
                (Some(_), _) => "replaced from /etc/skel",
            };
            vec![
                it.kind.words().into(),
                it.path.display().to_string(),
                instead.into(),
            ]
        };
        page.table(2, &Vec::from_iter(self.taken.iter().map(row)))?;
        if let Some(directory) = directory {
            page.line(format!(
                "They are in {directory}. The owner's own lines are in them too: read, and copy those back."
            ))?;
        }
        page.0.flush()?;
        self.problems.iter().for_each(remark);
        if !self.problems.is_empty() {
            remark(
                "the account is not clean yet. See to that by hand or pass --keep PATH, and run this again",
            );
        }
        Ok(())
    }
}
