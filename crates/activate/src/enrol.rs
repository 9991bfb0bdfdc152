//! `tarbac enrol`, for the user themselves.
//!
//! The command line draws the QR code, so that no such code runs as root. Standard output is a
//! socket to it: the offer goes out as one line, and the end of input says that it has been shown.

use std::io::{self, Write};

use nix::sys::signal::SigSet;
use tarbac_host::Principal;
use tarbac_libpam::Conversation;
use tarbac_model::reason;
use tarbac_model::trust::Familiarity;
use tarbac_proof::{Offer, PROMPT};

use crate::failure::{Context, Failure, Result};
use crate::invoker::Invoker;
use crate::prompt::Prompter;
use crate::proof;

pub fn run(invoker: &Invoker) -> Result<()> {
    let prompter = Prompter::open().context("cannot ask for a code")?;
    let (state, before) = invoker.principal()?;
    check_session(&before)?;
    // Whoever could replace a factor, or add one beside it, without showing it would not need it.
    let has_factor =
        before.account.can_prove(&before.profile()) || before.account.enrolled().is_some();
    if has_factor && !proof::is_fresh(&before) {
        prompter.tell("First prove with what you have now.");
        proof::ask(&state, &before, &prompter)?;
    }

    let mut offer = Offer::new(&invoker.who.name)?;
    let line = format!("{} {}\n", offer.uri, offer.recovery_codes.join(" "));
    io::stdout()
        .write_all(line.as_bytes())
        .context("cannot show the offer")?;
    let _ = nix::unistd::read(io::stdout(), &mut [0]);
    confirm(&mut offer, &state.paths, &prompter)?;

    let (state, now) = invoker.principal()?;
    check_session(&now)?;
    if now.account.enrolled() != before.account.enrolled() {
        return Err(Failure::Refused(
            "the enrolment was changed meanwhile; this one is void".into(),
        ));
    }
    Ok(offer.accept(&state, &invoker.who, &invoker.who.name)?)
}

fn check_session(principal: &Principal) -> Result<()> {
    let why = match principal.assessment.familiarity() {
        _ if principal.account.suspension().is_some() => {
            "an admin has suspended this account".into()
        }
        _ if principal.context.session.is_none() => {
            "it has no login on record, as when it began before tarbac was enabled".into()
        }
        _ if principal.own_session().is_none() => "this is no login of your own".into(),
        Familiarity::Familiar => return Ok(()),
        Familiarity::Suspect(_) | Familiarity::Unproven(_) => reason::trust(&principal.assessment),
        // One phished code must not be enough to put a thief's secret in place of the owner's.
        Familiarity::Proven => "it is not a familiar one, though it has proved".into(),
        Familiarity::Unfamiliar | Familiarity::TwoMethods => {
            format!("{} is not a familiar origin", principal.assessment.origin)
        }
    };
    let user = &principal.who.name;
    Err(Failure::Advised(
        format!("cannot enrol from this session: {why}"),
        Some(format!(
            "log in anew from a familiar origin, or ask an admin for: tarbac enrol {user}"
        )),
    ))
}

fn confirm(offer: &mut Offer, paths: &tarbac_host::Paths, prompter: &Prompter) -> Result<()> {
    for _ in 0..prompter.prompts() {
        let answer = prompter.ask(PROMPT, true);
        (SigSet::empty().thread_set_mask()).context("cannot unblock signals")?;
        let Some(answer) = answer else { break };
        if offer.confirm(paths, &String::from_utf8_lossy(&answer)) {
            return Ok(());
        }
        prompter.tell("That is not the app's code. Are both clocks right?");
    }
    Err(Failure::Refused(
        "not enrolled; what was shown is void".into(),
    ))
}
