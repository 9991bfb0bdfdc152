//! `tarbac end`.

use std::io::Write;

use serde_json::json;
use tarbac_api::{Request, Response, Target};
use tarbac_host::Paths;
use tarbac_host::sessions::Session;

use crate::output::Outcome;
use crate::output::page::{Page, minute, refused, unexpected_answer};

#[derive(clap::Args)]
pub struct Args {
    /// Its id, from tarbac sessions or an alert
    #[arg(required_unless_present = "suspect", conflicts_with = "suspect")]
    session: Option<String>,
    /// End all of this user's suspect and unproven sessions
    #[arg(long, value_name = "USER")]
    suspect: Option<String>,
    /// For the log and the user's history
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let by_id = || Target::Session(args.session.unwrap_or_default());
    let request = Request::End {
        target: args.suspect.map_or_else(by_id, Target::Suspect),
        reason: args.reason.unwrap_or_default(),
    };
    let ended = match tarbac_api::call(&Paths::system(), request)? {
        Response::Ended(ended) => ended,
        Response::Refused(why) => return Ok(refused(&why)),
        _ => return Err(unexpected_answer()),
    };
    let (mut page, user) = (Page(out), &ended.user);
    if args.json {
        page.json(&json!({
            "changed": ended.processes > 0,
            "user": user,
            "sessions": Vec::from_iter(ended.sessions.iter().map(Session::key)),
            "processes": ended.processes,
            "spared": ended.spared,
        }))?;
        return Ok(Outcome::Yes);
    }
    for session in &ended.sessions {
        let (id, place, since) = (session.key(), session.facts.place, minute(session.started));
        page.line(format!(
            "Ended {user}'s session {id}, from {place} since {since}."
        ))?;
    }
    if let Some(id) = &ended.spared {
        page.line(format!("Session {id} is in doubt too, but you are in it."))?;
    }
    page.line(match ended.processes {
        0 => format!("{user} has no other session in doubt."),
        1 => "1 process was killed.".into(),
        count => format!("{count} processes were killed."),
    })?;
    if ended.processes > 0 {
        page.line(format!(
            "For its files and its jobs, root runs: tarbac incident {user}"
        ))?;
    }
    Ok(Outcome::Yes)
}
