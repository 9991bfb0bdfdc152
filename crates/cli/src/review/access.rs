//! `tarbac review`: who holds which role on which host, how, and whether they use it.

mod args;
mod coverage;
mod document;
mod findings;
mod gather;
mod merge;
mod moment;
mod past;
mod print;
mod read;
mod row;
mod spreadsheet;
mod tables;
mod words;

use std::io::Write;

use super::html;
use crate::output::Outcome;
use crate::output::page::{Page, remark};
pub use args::Args;

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    args.html.as_deref().map_or(Ok(()), html::check_target)?;
    let review = match &args.merge[..] {
        [] => gather::this_host(&args)?,
        files => merge::files(files)?,
    };
    match &args.html {
        Some(target) => html::deliver(target, &print::page(&review), out)?,
        None if args.json => Page(out).json(&review)?,
        None if args.csv => spreadsheet::write(&review, out)?,
        None => {
            print::text(&mut Page(out), &review)?;
            return Ok(Outcome::Yes);
        }
    }
    // These forms go into files, which may be passed on unread. CSV has no room for notes at all.
    review.all_notes().for_each(remark);
    Ok(Outcome::Yes)
}
