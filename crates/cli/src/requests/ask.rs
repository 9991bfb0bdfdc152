//! `tarbac request`: asks approvers to lift this session, or for a role that needs approval.

use std::io::Write;
use std::thread;

use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use tarbac_analysis::words;
use tarbac_api::{Request, Response};
use tarbac_host::requests::ListedRequest;
use tarbac_host::{Paths, clock};
use tarbac_model::trust::{RequestAnswer, RequestState};
use tarbac_model::{Time, reason};

use super::list::{POLL_EVERY, as_json, look_up};
use crate::output::page::{Page, because, minute, refused, remark, unexpected_answer};
use crate::output::{Outcome, change};
use crate::period;

#[derive(clap::Args)]
pub struct Args {
    /// A role that needs approval [default: ask to lift this session's doubt]
    role: Option<String>,
    /// What the approvers read
    #[arg(long, value_name = "TEXT", required_unless_present = "withdraw")]
    reason: Option<String>,
    /// How long the approval is to last; at most the policy's `lasts` [default: 1h]
    #[arg(long = "for", value_name = "DURATION", value_parser = period::parse)]
    seconds: Option<Time>,
    /// Wait for the answer, and exit with 1 unless it is yes; Ctrl-C withdraws the request
    #[arg(long)]
    wait: bool,
    /// Take back a request of yours
    #[arg(long, value_name = "ID", conflicts_with_all = ["role", "reason", "seconds", "wait"])]
    withdraw: Option<String>,
    /// Print the request as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    // Before it is made, so that no early Ctrl-C leaves it open.
    let interrupts = args.wait.then(catch_interrupts).transpose()?;
    let changed = match &args.withdraw {
        Some(id) => look_up(id)?.is_some_and(|it| it.record.is_open(clock::now(&Paths::system()))),
        None => true,
    };
    let request = match args.withdraw {
        Some(id) => Request::Withdraw { id },
        None => Request::Approval {
            role: args.role,
            seconds: args.seconds,
            reason: args.reason.unwrap_or_default(),
        },
    };
    let listed = match call(request)? {
        Ok(listed) => listed,
        Err(why) => return change::refused(out, args.json, &why),
    };
    if args.json {
        change::print(out, changed, as_json(&listed))?;
    } else {
        (summary(&listed).iter()).try_for_each(|line| Page(out).line(line))?;
    }
    let Some(interrupts) = interrupts else {
        return Ok(Outcome::Yes);
    };
    out.flush()?;
    let listed = wait(listed, &interrupts)?;
    if listed.record.approved().is_none() {
        return Ok(refused(&summary(&listed).join(" ")));
    }
    if !args.json {
        (summary(&listed).iter()).try_for_each(|line| Page(out).line(line))?;
    }
    Ok(Outcome::Yes)
}

/// The request as it stands afterwards, or why the answer is no.
fn call(request: Request) -> anyhow::Result<Result<ListedRequest, String>> {
    match tarbac_api::call(&Paths::system(), request)? {
        Response::Requests(mut found) => Ok(found.pop().ok_or("the request has expired".into())),
        Response::Refused(why) => Ok(Err(why)),
        _ => Err(unexpected_answer()),
    }
}

fn catch_interrupts() -> nix::Result<SignalFd> {
    let signals = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP]);
    signals.thread_block()?;
    SignalFd::with_flags(&signals, SfdFlags::SFD_NONBLOCK)
}

fn wait(mut listed: ListedRequest, interrupts: &SignalFd) -> anyhow::Result<ListedRequest> {
    let (id, until) = (listed.request().id.clone(), listed.request().expires());
    let until = minute(until);
    remark(format!(
        "waiting for an answer until {until}; Ctrl-C withdraws the request"
    ));
    let mut was_reached = true;
    while listed.record.is_open(clock::now(&Paths::system())) {
        thread::sleep(POLL_EVERY);
        if interrupts.read_signal()?.is_some() {
            return call(Request::Withdraw { id })?.map_err(anyhow::Error::msg);
        }
        let found = look_up(&id);
        if found.is_err() && was_reached {
            remark("tarbacd does not answer; still waiting");
        }
        was_reached = found.is_ok();
        let Ok(Some(found)) = found else { continue };
        let mut new = found
            .record
            .answers
            .iter()
            .skip(listed.record.answers.len());
        if let Some(answer) = new
            .next_back()
            .filter(|_| found.record.is_open(found.request().made))
        {
            remark(format!(
                "{} has approved; it takes somebody else too",
                answer.giver()
            ));
        }
        listed = found;
    }
    Ok(listed)
}

fn summary(listed: &ListedRequest) -> Vec<String> {
    let (record, request) = (&listed.record, listed.request());
    let (id, last) = (&request.id, record.answers.last());
    match record.state(clock::now(&Paths::system())) {
        RequestState::Open => {
            let approvers = words::some(words::members(&listed.approvers).chain(["root".into()]));
            vec![
                format!("Made request {id}: {}.", reason::wish(request)),
                format!(
                    "It takes {} of {approvers} to run: tarbac approve {id}",
                    request.count
                ),
            ]
        }
        RequestState::Approved => {
            let by = Vec::from_iter(record.answers.iter().map(RequestAnswer::giver)).join(" and ");
            let until = minute(record.approved_until().unwrap_or_default());
            vec![
                format!("Approved by {by}, until {until}."),
                match &request.role {
                    Some(role) => format!("Next, in this session: tarbac activate {role}"),
                    None => {
                        "sudo and su go by it at once. A role's groups take: tarbac activate ROLE"
                            .into()
                    }
                },
            ]
        }
        RequestState::Denied => Vec::from_iter(last.map(|answer| {
            format!(
                "Request {id} was denied by {}{}.",
                answer.giver(),
                because(&answer.reason)
            )
        })),
        RequestState::Withdrawn => vec![format!("Request {id} is withdrawn.")],
        RequestState::Expired => vec![format!("Request {id} has expired.")],
    }
}
