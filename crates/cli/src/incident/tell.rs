//! `tarbac incident`.

use std::io::Write;

use tarbac_host::process::Census;
use tarbac_host::sessions::Members;
use tarbac_model::Time;

use super::case::{Case, Depth};
use super::processes::{self, Running};
use super::scan::Scan;
use super::story::Visit;
use super::{json, prose};
use crate::output::Outcome;
use crate::output::page::Page;
use crate::period;

#[derive(clap::Args)]
pub struct Args {
    /// Whose account
    user: String,
    /// How far back: a length such as 7d, a date, or a date and time [default: 30d]
    #[arg(long, value_name = "WHEN", value_parser = period::since)]
    since: Option<Time>,
    /// Print JSON, with all that the screen has no room for
    #[arg(long)]
    json: bool,
}

pub struct Findings<'a> {
    pub case: &'a Case,
    /// Each with its live processes.
    pub visits: Vec<(&'a Visit, Vec<Running>)>,
    pub jobs: Vec<Running>,
    pub scan: Scan,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let case = &Case::open(&args.user, args.since)?;
    let (sessions, census) = (case.state.sessions().all()?, Census::default());
    let members = Members::new(&sessions, &census);
    let processes_of = |visit: &Visit| {
        let processes = visit.open.iter().flat_map(|session| members.of(session));
        processes.map(Running::of).collect()
    };
    let jobs = |began| processes::jobs(&members, case.who.uid, case.state.now - began);
    let findings = Findings {
        visits: Vec::from_iter(case.story.visits.iter().map(|it| (it, processes_of(it)))),
        jobs: (case.began().into_iter().flat_map(jobs).map(Running::of)).collect(),
        scan: case.scan(Depth::All),
        case,
    };
    match args.json {
        true => Page(out).json(&json::incident(&findings))?,
        false => prose::write(&mut Page(out), &findings)?,
    }
    Ok(Outcome::Yes)
}
