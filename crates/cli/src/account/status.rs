//! `tarbac status`: how an account stands, what that gives, and how to get back what it withholds.

mod advice;
mod approvals;
mod facts;
mod json;
mod prose;

use std::io::{self, IsTerminal, Write};
use std::process::Command;

use tarbac_api::{Basis, PrincipalQuery};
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
        // For a shell that does not read /etc/profile.d. If this fails, they are only shown again.
        if view.basis == Basis::OwnSession
            && !facts.notices.is_empty()
            && io::stdout().is_terminal()
        {
            let _ = Command::new(tarbac_setup::HELPER).arg("told").output();
        }
    }
    Ok(Outcome::Yes)
}
