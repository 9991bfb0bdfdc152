//! The door's step in the auth hook: takes a code from someone who has shown nothing yet.

use std::os::unix::process::parent_id;

use tarbac_host::process::ProcessId;
use tarbac_host::sessions::door::{self, Answer};
use tarbac_host::{Error, Failures, Identity, Result, State, log};
use tarbac_libpam::Conversation;
use tarbac_model::text::clipped;
use tarbac_model::trust::Login;
use tarbac_model::{HoldLogins, Method};
use tarbac_proof::PROMPT;

use crate::call::{Access, Call, Door};
use crate::{arrival, ffi};

const PROMPT_OR_PASSWORD: &str = "Verification code (or Enter, to log in without one): ";
/// A security key that types its own code takes 44.
const LONGEST_ANSWER: usize = 128;

/// `Denied` ends the keyboard-interactive step, and not the login.
pub fn ask_first(call: &Call) -> Access {
    let Some(door) = call.door.filter(|_| ffi::is_dialogue(call.pamh)) else {
        return Access::Allowed;
    };
    call.memory.get().at_door = true;
    let answer = answer(call, door).unwrap_or_else(|cause| {
        log::error(&cause.to_string());
        Answer::Skipped
    });
    match (door, answer) {
        (Door::AfterHold, Answer::Skipped | Answer::Proved) => Access::Allowed,
        _ => Access::Denied,
    }
}

/// A client tries the step three times, and is asked once.
fn answer(call: &Call, door: Door) -> Result<Answer> {
    let connection = ProcessId::of(parent_id()).ok_or_else(|| Error::new("sshd has gone"))?;
    let who = call.user()?;
    let uid = who.as_ref().map(|who| who.uid);
    if let Some(answer) = door::kept(&call.paths, connection, uid) {
        return Ok(answer);
    }
    if !should_ask(call, door, who.as_ref())? {
        return Ok(Answer::Skipped);
    }
    let prompt = if door == Door::AfterHold {
        PROMPT_OR_PASSWORD
    } else {
        PROMPT
    };
    let typed = call.ask(prompt, true).unwrap_or_default();
    let answer = match String::from_utf8_lossy(&typed).trim() {
        "" => Answer::Skipped,
        code => Answer::Typed(clipped(code, LONGEST_ANSWER).into()),
    };
    door::keep(&call.paths, connection, uid, answer.clone()).map(|()| answer)
}

fn should_ask(call: &Call, door: Door, who: Option<&Identity>) -> Result<bool> {
    let state = State::open(&call.paths)?;
    let proof = state.policy.host().proof.as_ref();
    let Some(proof) = proof.filter(|_| arrival::is_first_method(call.pamh)) else {
        return Ok(false);
    };
    let who = match (door, who) {
        (Door::Always, _) => return Ok(true),
        // A name that is no account looks like most accounts do to a stranger.
        (Door::InDoubt, None) => {
            return Ok(proof.hold == HoldLogins::Unfamiliar && state.is_enforcing());
        }
        (Door::AfterHold, None) => return Ok(false),
        (_, Some(who)) => who,
    };
    let place = arrival::place(call.pamh, &call.paths, &call.service, Some(who));
    if door::is_expected(&call.paths, who.uid, place.origin(), state.now) {
        return Ok(true);
    }
    if door == Door::AfterHold || !state.is_enforcing() {
        return Ok(false);
    }
    let supposed = Login::new(place, Method::Password, &call.service);
    let login = state.evaluate_login(who, &supposed, Failures::AgainstAnyAccount)?;
    Ok(login.can_prove_here() && state.holds(&login, false))
}
