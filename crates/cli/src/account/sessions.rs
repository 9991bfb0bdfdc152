//! `tarbac sessions`: open sessions with their trust, roles and permissions.

use std::collections::BTreeSet;
use std::io::{self, Write};

use serde_json::{Value, json};
use tarbac_api::{Request, Response, SessionView};
use tarbac_host::Paths;
use tarbac_host::sessions::{Hold, HoldKind};
use tarbac_model::reason::{self, figure};
use tarbac_model::trust::Familiarity;

use crate::output::Outcome;
use crate::output::page::{Page, because, listed, minute, unexpected_answer, utc};
use crate::output::proof::method_and_key;

#[derive(clap::Args)]
pub struct Args {
    /// Whose sessions [default: yours; for root, everyone's]
    user: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let request = Request::Sessions { user: args.user };
    let Response::Sessions(views) = tarbac_api::call(&Paths::system(), request)? else {
        return Err(unexpected_answer());
    };
    let mut page = Page(out);
    if args.json {
        page.json(&views.iter().map(as_json).collect::<Value>())?;
    } else if views.is_empty() {
        page.line("No open sessions.")?;
    } else {
        for (index, view) in views.iter().enumerate() {
            if index > 0 {
                page.line("")?;
            }
            describe(&mut page, view)?;
        }
    }
    Ok(Outcome::Yes)
}

fn held(view: &SessionView) -> BTreeSet<&String> {
    view.holds.iter().flat_map(|h| h.roles.keys()).collect()
}

fn activations(view: &SessionView) -> impl Iterator<Item = &Hold> {
    (view.holds.iter()).filter(|hold| hold.kind == HoldKind::Activation)
}

fn as_json(view: &SessionView) -> Value {
    let session = &view.session;
    let activation = |hold: &Hold| {
        json!({
            "activated": hold.wanted,
            "dropped": hold.dropped,
            "pid": hold.anchor.pid,
            "since": utc(hold.since),
            "until": hold.until.map(utc),
            "reason": hold.reason,
        })
    };
    json!({
        "id": session.key(),
        "user": view.user,
        "login_user": session.user,
        "current": view.current,
        "service": session.service,
        "tty": session.tty,
        "pid": session.leader.pid,
        "started": utc(session.started),
        "address": session.facts.place,
        "origin": view.assessment.origin,
        "method": session.facts.method,
        "credential": view.proof.credential,
        "proven": view.proof.time().is_some(),
        "unproven": matches!(view.assessment.familiarity(), Familiarity::Unproven(_)),
        "trust": view.assessment.trust,
        "suspect": view.assessment.is_suspect(),
        "held": held(view),
        "active": view.active,
        "permissions": view.permissions,
        "activations": activations(view).map(activation).collect::<Value>(),
    })
}

fn describe(page: &mut Page, view: &SessionView) -> io::Result<()> {
    let session = &view.session;
    let mut title = view.user.clone();
    if session.user != view.user {
        title += &format!(" in {}'s session", session.user);
    }
    // sshd gives PAM this name before there is a terminal.
    let tty = session.tty.as_ref().filter(|tty| *tty != "ssh");
    let tty = tty.map(|tty| format!(" on {tty}"));
    page.line(format!(
        "{title}: {}{} from {} ({}) since {}, id {}, pid {}{}",
        session.service,
        tty.unwrap_or_default(),
        session.facts.place,
        method_and_key(session.facts.method, view.proof.credential.as_ref()),
        minute(session.started),
        session.key(),
        session.leader.pid,
        if view.current { " (this one)" } else { "" }
    ))?;
    let mut trust = figure(view.assessment.trust);
    if matches!(
        view.assessment.familiarity(),
        Familiarity::Suspect(_) | Familiarity::Unfamiliar | Familiarity::Unproven(_)
    ) {
        trust += &format!(": {}", reason::trust(&view.assessment));
    }
    let permits = (view.permissions.iter())
        .flat_map(|(service, requests)| requests.iter().map(move |r| format!("{service} {r}")));
    let mut rows = vec![("trust", trust), ("roles", listed(&view.active))];
    rows.extend(
        view.proof
            .time()
            .map(|time| ("proven", format!("at {}", minute(time)))),
    );
    let mut lost = held(view);
    lost.retain(|role| !view.active.contains(*role));
    if !lost.is_empty() {
        let lost = format!("{} (still held, no longer allowed)", listed(lost));
        rows.push(("stale", lost));
    }
    rows.push(("permits", listed(permits)));
    rows.extend(activations(view).map(activation));
    if view.holds.iter().any(|hold| !hold.granted) {
        rows.push(("mode", "permissive: no groups were granted".into()));
    }
    let rows = rows.into_iter().map(|(name, text)| vec![name.into(), text]);
    page.table(2, &rows.collect::<Vec<_>>())
}

fn activation(hold: &Hold) -> (&'static str, String) {
    let (verb, mut text) = match (hold.wanted.is_empty(), hold.dropped.is_empty()) {
        (true, _) => ("dropped", listed(&hold.dropped)),
        (false, true) => ("activated", listed(&hold.wanted)),
        (false, false) => {
            let (wanted, dropped) = (listed(&hold.wanted), listed(&hold.dropped));
            ("activated", format!("{wanted} without {dropped}"))
        }
    };
    text += &format!(" at {}", minute(hold.since));
    if let Some(until) = hold.until {
        text += &format!(" until {}", minute(until));
    }
    let (pid, reason) = (hold.anchor.pid, because(&hold.reason));
    (verb, format!("{text}, pid {pid}{reason}"))
}
