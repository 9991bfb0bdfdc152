//! `tarbac replay`: what a policy would have done to a login history. It changes nothing.

pub mod findings;
mod json;
pub mod judge;
mod prose;
mod read_ahead;
mod totals;

use std::io::Write;
use std::path::PathBuf;

use tarbac_history::{Options, Source};

use crate::output::Outcome;
use crate::output::progress::Meter;
use findings::Findings;
use judge::Judge;
use totals::Totals;

#[derive(clap::Args)]
pub struct Args {
    /// The policy to try
    #[arg(long, value_name = "FILE", default_value = tarbac_policy::DEFAULT_PATH)]
    policy: PathBuf,
    /// The year of the first line, for logs that name none [default: from the files' times]
    #[arg(long, value_parser = clap::value_parser!(i16).range(1970..3000))]
    year: Option<i16>,
    /// Read only this host's lines, from logs that hold several hosts'
    #[arg(long, value_name = "NAME")]
    host: Option<String>,
    /// Print JSON Lines: one for each login, and a summary
    #[arg(long)]
    json: bool,
    /// auth.log, secure, journals, wtmp, btmp or wtmpdb, in any order; - is standard input
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let policy = tarbac_policy::load(&args.policy)?;
    let options = Options {
        year: args.year,
        ..Options::default()
    };
    let zone = options.zone.clone();
    let sources: Vec<Source> = args.logs.iter().map(Source::from_argument).collect();
    let mut judge = Judge::new(&policy, zone.clone());
    let (mut totals, mut findings) = (Totals::default(), Findings::default());
    totals.would_ask = policy.host.proof.as_ref().map(|_| 0);
    let meter = Meter::on_terminal(args.json);
    let report = read_ahead::each_record(sources, options, args.host, meter, |record| {
        totals.count(record);
        let Some(login) = judge.feed(record) else {
            return Ok(());
        };
        if let (Some(count), Some(true)) = (&mut totals.would_ask, login.would_ask) {
            *count += 1;
        }
        if args.json {
            json::login(out, &login)?;
        } else {
            findings.note(&policy, &login);
        }
        Ok(())
    })?;

    if args.json {
        json::summary(out, &totals, &report)?;
    } else {
        prose::write(out, &zone, &totals, &findings, &report)?;
    }
    Ok(Outcome::Yes)
}
