//! A password that was right, where no session opens or none need. It settles the failures before it.

use tarbac_host::{Identity, Result, State};
use tarbac_model::trust::{Cause, Fact, Login, Source};

use crate::arrival::{self, Stage};
use crate::attempt;
use crate::call::{Call, Caller};

pub fn right_password(state: &State, who: &Identity, mut login: Login) -> Result<()> {
    let (source, guessing) = examine(state, who, &mut login)?;
    let had_typos = attempt::forgive_typos(&state.paths, who, &login, &source, state.now)?;
    if had_typos || guessing.is_some() {
        report(state, who, login)?;
    }
    Ok(())
}

/// polkit's own service hides the session, but only someone who is already in can reach it.
/// So strangers' guesses at other doors must not make the owner's password suspect here.
pub fn right_password_at_broker(state: &State, who: &Identity, mut login: Login) -> Result<()> {
    let (source, guessing) = examine(state, who, &mut login)?;
    if guessing.is_some_and(|cause| !matches!(cause, Cause::FromOrigin { .. })) {
        return attempt::forgive_typos(&state.paths, who, &login, &source, state.now).map(drop);
    }
    right_password(state, who, login)
}

/// Leaves typos to the session that is likely to follow.
pub fn note_if_guessed(state: &State, who: &Identity, mut login: Login) -> Result<()> {
    if examine(state, who, &mut login)?.1.is_some() {
        report(state, who, login)?;
    }
    Ok(())
}

/// A display manager's lock screen renews the credentials of a session that is open already.
pub fn unlocked(call: &Call) -> Result<()> {
    let has_no_session = call.memory.get().granted.is_none();
    let is_unlock = has_no_session
        && call.memory.get().authenticated
        && call.caller == Caller::Login
        && arrival::is_console(call.pamh, &call.service)
        && !std::mem::replace(&mut call.memory.get().has_unlocked, true);
    match is_unlock.then(|| call.user()).transpose()?.flatten() {
        Some(who) => right_password(
            &call.state()?,
            &who,
            arrival::login(call, &who, Stage::Session),
        ),
        None => Ok(()),
    }
}

/// The origin's tally, and the guessing for which the password only now turns suspect from there.
fn examine(state: &State, who: &Identity, login: &mut Login) -> Result<(Source, Option<Cause>)> {
    let source = arrival::with_source(login, &state.paths, state.policy.settings(), state.now)?;
    let (_, policy, account) = state.user(who)?;
    let profile = policy.profile(&who.name);
    login.peers = account.briefing(login, state.now, &profile);
    let is_guessing = |cause: &Cause| {
        matches!(
            cause,
            Cause::FromOrigin { .. } | Cause::FromStrangers { .. } | Cause::AcrossFleet { .. }
        )
    };
    let guessing = account
        .session_for(login, state.now, &profile)
        .suspect
        .filter(is_guessing);
    let origin = login.place.origin();
    let is_known = (account.suspicion()).is_some_and(|known| known.origins.contains(&origin));
    Ok((source, guessing.filter(|_| !is_known)))
}

fn report(state: &State, who: &Identity, login: Login) -> Result<()> {
    let Login {
        place,
        source,
        peers,
        ..
    } = login;
    state.report(
        who,
        Fact::TurnedAway {
            place,
            source,
            peers,
        },
    )
}
