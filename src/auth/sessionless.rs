//! A password that was right, where no session opens or none need. It shows whether the failures
//! before it were typos or guesses.

use tarbac_host::spool::{self, OriginEvent};
use tarbac_host::{EvaluatedLogin, Failures, Identity, Result, State};
use tarbac_model::trust::{Cause, Fact, Login, OriginFailures};

use crate::arrival::{self, Stage};
use crate::call::{Call, Program};

pub fn right_password(state: &State, who: &Identity, login: &Login) -> Result<()> {
    conclude_without_session(state, &evaluate(state, who, login)?)
}

/// polkit's own service hides the session, but only someone who is already in can reach it.
/// So strangers' guesses at other doors must not make the owner's password suspect here.
pub fn right_password_at_broker(state: &State, who: &Identity, login: &Login) -> Result<()> {
    let login = evaluate(state, who, login)?;
    match new_suspicion(&login) {
        None | Some(Cause::FromOrigin { .. }) => conclude_without_session(state, &login),
        Some(_) => forgive_typos(state, &login).map(drop),
    }
}

/// Leaves typos to the session that is likely to follow.
pub fn note_if_guessed(state: &State, who: &Identity, login: &Login) -> Result<()> {
    let login = evaluate(state, who, login)?;
    new_suspicion(&login).map_or(Ok(()), |_| report(state, &login))
}

/// A display manager's lock screen renews the credentials of a session that is open already.
pub fn unlocked(call: &Call) -> Result<()> {
    let has_no_session = call.memory.get().granted.is_none();
    let is_unlock = has_no_session
        && call.memory.get().authenticated
        && call.program == Program::Login
        && arrival::is_console(call.pamh, &call.service)
        && !std::mem::replace(&mut call.memory.get().has_unlocked, true);
    match is_unlock.then(|| call.user()).transpose()?.flatten() {
        Some(who) => right_password(
            &State::open(&call.paths)?,
            &who,
            &arrival::login(call, &who, Stage::Session),
        ),
        None => Ok(()),
    }
}

/// Tells the origin's tally of a right password, if it holds failures of this user. Says if so.
pub fn forgive_typos(state: &State, login: &EvaluatedLogin) -> Result<bool> {
    let Login { place, method, .. } = login.evaluation.login;
    let user = OriginFailures::user_hash(Some(&login.who.name));
    let has_failed = (login.origin_failures.as_ref()).is_some_and(|all| all.has_failures_of(user));
    if !(method.involves_password() && has_failed) {
        return Ok(false);
    }
    let event = OriginEvent(place.origin(), state.now, user, true);
    spool::report_origin(&state.paths, event).map(|()| true)
}

fn evaluate(state: &State, who: &Identity, login: &Login) -> Result<EvaluatedLogin> {
    state.evaluate_login(who, login, Failures::AgainstAnyAccount)
}

pub fn conclude_without_session(state: &State, login: &EvaluatedLogin) -> Result<()> {
    if forgive_typos(state, login)? || new_suspicion(login).is_some() {
        report(state, login)?;
    }
    Ok(())
}

/// The guessing for which the password only now turns suspect from this origin.
fn new_suspicion(login: &EvaluatedLogin) -> Option<&Cause> {
    let (origin, known) = (
        login.evaluation.found.origin,
        login.account_before.suspicion(),
    );
    let is_known = known.is_some_and(|known| known.origins.contains(&origin));
    login.evaluation.guessing().filter(|_| !is_known)
}

fn report(state: &State, evaluated: &EvaluatedLogin) -> Result<()> {
    let login = &evaluated.evaluation.login;
    let fact = Fact::TurnedAway {
        place: login.place,
        source: login.source,
        peers: login.peers.clone(),
    };
    state.report(&evaluated.who, fact)
}
