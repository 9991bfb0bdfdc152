//! `tarbac approve` and `deny`.

use std::io::Write;
use std::thread;

use tarbac_api::{Request, Response, Ruling};
use tarbac_host::Paths;
use tarbac_host::requests::ListedRequest;
use tarbac_model::reason::figure;
use tarbac_model::trust::{Reply, RequestAnswer};

use super::list::{POLL_EVERY, as_json, describe, look_up};
use crate::output::page::{Page, minute, refused, remark, unexpected_answer};
use crate::output::{Outcome, change};

/// Five seconds' worth: a peer that is in reach answers within one.
const POLLS_FOR_A_PEER: usize = 20;

#[derive(clap::Args)]
pub struct Args {
    /// The request's id, as tarbac requests shows it
    id: String,
    /// For the asker, the log and both histories
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
    /// Print the request as JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct DenyArgs {
    #[command(flatten)]
    answer: Args,
    /// Say no without making their key or password suspect: you know that it is them
    #[arg(long)]
    no_suspicion: bool,
}

pub fn approve(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    answer(args, Ruling::Approve, out)
}

pub fn deny(args: DenyArgs, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let ruling = match args.no_suspicion {
        true => Ruling::Decline,
        false => Ruling::Deny,
    };
    answer(args.answer, ruling, out)
}

fn answer(args: Args, ruling: Ruling, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let (id, reason) = (args.id, args.reason.unwrap_or_default());
    let request = Request::Answer { id, ruling, reason };
    let (listed, answer) = match tarbac_api::call(&Paths::system(), request)? {
        Response::Answered(listed, answer) => (await_peer(*listed, &answer), answer),
        Response::Refused(why) => return change::refused(out, args.json, &why),
        _ => return Err(unexpected_answer()),
    };
    let host = &listed.made_on;
    let is_taken = listed.record.is_answered_by(&answer.by);
    let is_open = listed.record.is_open(answer.time);
    if args.json {
        change::print(out, is_taken || is_open, as_json(&listed))?;
    } else {
        describe(&mut Page(out), &listed)?;
    }
    if is_taken {
        if !args.json {
            Page(out).line(effect(&listed, answer.reply))?;
        }
    } else if is_open {
        remark(format!(
            "your answer is sent, but {host} has not taken it yet. It may be cut off; if it refuses the answer, its log says why"
        ));
    } else {
        return Ok(refused(&format!(
            "the request was closed on {host} before your answer arrived"
        )));
    }
    Ok(Outcome::Yes)
}

/// Only the host that a request was made on takes its answers.
fn await_peer(mut listed: ListedRequest, answer: &RequestAnswer) -> ListedRequest {
    for _ in 0..POLLS_FOR_A_PEER {
        if listed.record.is_answered_by(&answer.by) || !listed.record.is_open(answer.time) {
            break;
        }
        thread::sleep(POLL_EVERY);
        listed = look_up(&answer.id).ok().flatten().unwrap_or(listed);
    }
    listed
}

fn effect(listed: &ListedRequest, reply: Reply) -> String {
    let (user, request) = (&listed.user, listed.request());
    match (reply, listed.record.approved_until()) {
        (Reply::Approve(_), None) => "Approved by you. It takes somebody else too.".into(),
        (Reply::Approve(_), Some(until)) if request.role.is_some() => {
            format!("Approved until {}.", minute(until))
        }
        (Reply::Approve(trust), Some(until)) => format!(
            "Approved until {}: {user} has their own standing, up to your trust of {}.",
            minute(until),
            figure(trust)
        ),
        (Reply::Deny, _) => format!(
            "Denied. From {}, that credential is now suspect. If it was {user} after all: tarbac trust clear {user}",
            request.place.origin()
        ),
        (Reply::Decline, _) => "Denied, and nothing is made suspect.".into(),
    }
}
