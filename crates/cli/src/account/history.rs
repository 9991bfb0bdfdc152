//! `tarbac history`: an account's standing over time, and the events behind it.

mod chart;
mod json;
mod prose;

use std::io::Write;

use tarbac_api::{History, Request, Response};
use tarbac_host::Paths;
use tarbac_model::Time;
use tarbac_model::reason::figure;

use crate::output::Outcome;
use crate::output::page::{Page, counted, minute, unexpected_answer};
use crate::period;

const LINES: usize = 40;

#[derive(clap::Args)]
pub struct Args {
    /// Whose history [default: yours]
    user: Option<String>,
    /// How far back: a length such as 7d, a date, or a date and time
    #[arg(long, value_name = "WHEN", value_parser = period::since)]
    since: Option<Time>,
    /// Show the newest N events, at most 5000 [default: 40; with --json, 5000]
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let usual = if args.json {
        tarbac_api::MAX_HISTORY_ENTRIES
    } else {
        LINES
    };
    let request = Request::History {
        user: args.user,
        since: args.since,
        limit: args.limit.unwrap_or(usual),
    };
    let Response::History(history) = tarbac_api::call(&Paths::system(), request)? else {
        return Err(unexpected_answer());
    };
    if args.json {
        Page(out).json(&json::history(&history))?;
    } else {
        write(&mut Page(out), &history)?;
    }
    Ok(Outcome::Yes)
}

fn write(page: &mut Page, history: &History) -> std::io::Result<()> {
    if let Some(now) = history.curve.last() {
        let (user, standing) = (&history.user, figure(now.standing));
        page.line(format!("Standing of {user}: {standing} now"))?;
    }
    for line in chart::draw(&history.curve) {
        page.line(line)?;
    }
    page.line("")?;
    if history.omitted > 0 {
        let omitted = counted(history.omitted, "earlier event");
        page.line(format!("{omitted} left out; see --limit and --since"))?;
    } else if history.entries.is_empty() {
        page.line("No events.")?;
    }
    if history.entries.is_empty() {
        return Ok(());
    }
    let mut rows = vec![["TIME", "STANDING", "EVENT"].map(String::from).to_vec()];
    for entry in &history.entries {
        let (time, standing) = (minute(entry.event.time), figure(entry.standing));
        rows.push(vec![time, standing, prose::describe(entry)]);
    }
    page.table(0, &rows)
}
