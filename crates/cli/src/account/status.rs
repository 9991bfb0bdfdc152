//! `tarbac status`: how an account stands, what that gives, and how to get back what it withholds.

mod advice;
mod facts;
mod json;
mod prose;

use std::io::Write;

use tarbac_api::PrincipalQuery;
use tarbac_host::Paths;

use crate::output::Outcome;
use crate::output::page::Page;
use facts::Facts;

#[derive(clap::Args)]
pub struct Args {
    /// Whose status [default: yours, in this session]
    user: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let query = PrincipalQuery {
        user: args.user,
        ..PrincipalQuery::default()
    };
    let view = tarbac_api::principal(&Paths::system(), query)?;
    let facts = Facts::of(&view);
    if args.json {
        Page(out).json(&json::status(&facts))?;
    } else {
        prose::write(&mut Page(out), &facts)?;
    }
    Ok(Outcome::Yes)
}
