//! `tarbac report`: who was, or would have been, refused what, and why.

mod actions;
mod args;
mod charts;
mod incidents;
mod logs;
mod page;
mod records;
mod requests;
mod summary;
mod tables;
mod text;

use std::io::Write;

use tarbac_model::Time;

use super::html;
use crate::output::Outcome;
use crate::output::page::Page;
use crate::period;
pub use args::Args;

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    args.html.as_deref().map_or(Ok(()), html::check_target)?;
    let period = period::between(
        args.since.unwrap_or(Time::MIN),
        args.until.unwrap_or(Time::MAX),
    )?;
    let mut summary = if args.logs.is_empty() {
        records::summarise(&period)?
    } else {
        logs::summarise(&args, &period)?
    };
    summary.incidents.limit_to(&period);
    (summary.since, summary.until) = (args.since, args.until);
    match &args.html {
        Some(target) => html::deliver(target, &page::of(&summary), out)?,
        None if args.json => Page(out).json(&text::json(&summary))?,
        None => text::write(&mut Page(out), &summary)?,
    }
    Ok(Outcome::Yes)
}
