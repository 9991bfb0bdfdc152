//! `tarbac requests`: the open requests that the caller made or may answer.

use std::io::Write;
use std::time::Duration;

use serde_json::{Value, json};
use tarbac_api::{Request, Response};
use tarbac_host::requests::ListedRequest;
use tarbac_host::{Paths, clock};
use tarbac_model::reason;

use crate::output::page::{Page, minute, unexpected_answer};
use crate::output::{Outcome, requests};

pub const POLL_EVERY: Duration = Duration::from_millis(250);

#[derive(clap::Args)]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let (open, mut page) = (fetch(None)?, Page(out));
    if args.json {
        page.json(&open.iter().map(as_json).collect::<Value>())?;
    } else if open.is_empty() {
        page.line("No open requests.")?;
    } else {
        for listed in &open {
            describe(&mut page, listed)?;
            page.line(format!(
                "  open until {}",
                minute(listed.request().expires())
            ))?;
            page.line("")?;
        }
        page.line(
            "Approve only if you know that it is them: tarbac approve ID. If not: tarbac deny ID",
        )?;
    }
    Ok(Outcome::Yes)
}

/// Open or not.
pub fn look_up(id: &str) -> anyhow::Result<Option<ListedRequest>> {
    Ok(fetch(Some(id.into()))?.pop())
}

fn fetch(id: Option<String>) -> anyhow::Result<Vec<ListedRequest>> {
    match tarbac_api::call(&Paths::system(), Request::Requests { id })? {
        Response::Requests(found) => Ok(found),
        _ => Err(unexpected_answer()),
    }
}

pub fn describe(page: &mut Page, listed: &ListedRequest) -> std::io::Result<()> {
    let (request, user, host) = (listed.request(), &listed.user, &listed.made_on);
    page.line(format!(
        "{}  {user} on {host} asks for {}",
        request.id,
        reason::wish(request)
    ))?;
    let mut lines = reason::particulars(request);
    lines.extend(listed.record.answers.iter().map(requests::answer_in_words));
    if request.count > 1 {
        lines.push(format!("it takes {} approvals", request.count));
    }
    (lines.iter()).try_for_each(|line| page.line(format!("  {line}")))
}

pub fn as_json(listed: &ListedRequest) -> Value {
    let mut value = requests::record(&listed.record, clock::now(&Paths::system()));
    value["user"] = json!(listed.user);
    value["host"] = json!(listed.made_on);
    value
}
