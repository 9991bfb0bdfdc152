//! A proof from a login that has passed its first factor.

use std::cell::Cell;
use std::os::unix::process::parent_id;

use tarbac_host::process::ProcessId;
use tarbac_host::sessions::door::{self, Answer};
use tarbac_host::{EvaluatedLogin, Identity, Result, State};
use tarbac_libpam::Conversation;
use tarbac_proof::{Challenge, Refusal};

use crate::arrival::{self, Stage};
use crate::call::Call;

const PROMPTS: u32 = 3;

/// Answers the first question with what was typed earlier.
struct Typed(Cell<Option<String>>);

impl Conversation for Typed {
    fn ask(&self, _: &str, _: bool) -> Option<tarbac_libpam::Answer> {
        self.0.take().map(|code| code.into_bytes().into())
    }

    fn tell(&self, _: &str) {}
}

/// Whether the account hook has someone to ask, who has just given the right password.
pub fn can_ask(call: &Call) -> bool {
    let is_console = arrival::is_console(call.pamh, &call.service);
    let memory = call.memory.get();
    memory.authenticated && (is_console || memory.at_door)
}

/// Says whether the login has proved.
pub fn ask(call: &Call, state: &State, login: &EvaluatedLogin) -> Result<bool> {
    if !challenge(call, state, login, call, PROMPTS)? {
        return Ok(false);
    }
    let connection = ProcessId::of(parent_id()).filter(|_| call.memory.get().at_door);
    if let Some(connection) = connection {
        door::keep(&call.paths, connection, Some(login.who.uid), Answer::Proved)?;
    }
    Ok(true)
}

/// Takes what the keyboard-interactive step of this connection has left, if there was one.
pub fn check_kept_answer(call: &Call, state: &State, who: &Identity, stage: Stage) -> Result<()> {
    match door::take(&call.paths, ProcessId::current()?, who.uid) {
        Some(Answer::Typed(code)) => {
            let login = arrival::evaluate(call, state, who, stage)?;
            challenge(call, state, &login, &Typed(Cell::new(Some(code))), 1)?;
        }
        Some(Answer::Proved) => call.memory.get().proved = true,
        Some(Answer::Skipped) | None => {}
    }
    Ok(())
}

fn challenge(
    call: &Call,
    state: &State,
    login: &EvaluatedLogin,
    user: &impl Conversation,
    prompts: u32,
) -> Result<bool> {
    let principal = state.principal_after(login, None)?;
    let outcome = Challenge::of(state, &principal).and_then(|it| it.ask(user, prompts));
    match &outcome {
        Ok(_) => call.memory.get().proved = true,
        Err(Refusal::CannotProve | Refusal::NoAnswer) => {}
        Err(refusal) => call.explain_refusal(&format!("tarbac: {refusal}")),
    }
    Ok(outcome.is_ok())
}
