//! `tarbac can`: the access check, for other programs.

use std::io::Write;

use serde_json::json;
use tarbac_api::{Request, Response};
use tarbac_host::Paths;

use crate::output::Outcome;
use crate::output::page::{Page, unexpected_answer};

#[derive(clap::Args)]
pub struct Args {
    /// A service as roles' permissions name it, such as nginx
    #[arg(value_parser = clap::builder::NonEmptyStringValueParser::new())]
    service: String,
    /// What is asked of it, such as reload
    #[arg(value_parser = clap::builder::NonEmptyStringValueParser::new())]
    request: String,
    /// Answer by the exit status alone
    #[arg(short, long, conflicts_with = "json")]
    quiet: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let question = Request::Can {
        service: args.service.clone(),
        request: args.request.clone(),
    };
    let (allowed, role, reason) = match tarbac_api::call(&Paths::system(), question)? {
        Response::Allowed { role: Some(role) } => {
            let reason = format!("role {role} permits it");
            (true, Some(role), reason)
        }
        Response::Allowed { role: None } => (true, None, "this account is exempt".into()),
        Response::Refused(reason) => (false, None, reason),
        _ => return Err(unexpected_answer()),
    };
    if args.json {
        Page(out).json(&json!({
            "service": args.service,
            "request": args.request,
            "allowed": allowed,
            "role": role,
            "reason": reason,
        }))?;
    } else if !args.quiet {
        Page(out).line(format!("{}: {reason}", if allowed { "yes" } else { "no" }))?;
    }
    Ok(if allowed { Outcome::Yes } else { Outcome::No })
}
