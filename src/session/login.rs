//! One login, from its arrival to its groups.

use tarbac_host::process::ProcessId;
use tarbac_host::sessions::{HoldKind, Session, Sessions};
use tarbac_host::{
    Claim, Error, EvaluatedLogin, Failures, Identity, Result, State, clock, log, spool,
};
use tarbac_model::trust::{Cause, Event, Fact, Login, SessionFacts};
use tarbac_model::{Decision, Method, Time};

use super::grant::grant;
use super::notice;
use crate::arrival::{self, Stage};
use crate::auth;
use crate::call::Call;

pub fn log_in(call: &Call, who: &Identity) -> Result<()> {
    let arrived = arrival::login(call, who, Stage::Session);
    let evaluated = State::open(&call.paths)
        .map_err(|cause| Error::new(format!("no usable policy: {cause}")))
        .and_then(|state| {
            let login = state.evaluate_login(who, &arrived, Failures::AgainstAnyAccount)?;
            Ok((state, login))
        });
    let admitted = match evaluated {
        Ok((state, login)) => admit(call, &state, &login),
        Err(cause) => admit_without_roles(call, who, &arrived).and(Err(cause)),
    };
    admitted.map_err(|cause| Error::new(format!("{} logs in without roles: {cause}", who.name)))
}

fn admit(call: &Call, state: &State, login: &EvaluatedLogin) -> Result<()> {
    let (who, evaluation) = (&login.who, &login.evaluation);
    state.warn_if_broken();
    if let Err(cause) = auth::forgive_typos(state, login) {
        log::error(&cause.to_string());
    }
    let taken = open_session(call, who, &evaluation.facts, state.now).and_then(|session| {
        let mut principal = state.principal_after(login, Some(session))?;
        let (decision, hold) = state.take_roles(&mut principal, &Claim::new(HoldKind::Login))?;
        Ok((principal, decision, hold))
    });
    let decision = taken.as_ref().ok().map(|(_, decision, _)| decision);
    report(call, who, &evaluation.login, decision, state.now);

    let (principal, decision, hold) = taken?;
    grant(call, state, &principal, &decision, &hold)?;
    if let Some(line) = notice::at_login(state, login, &principal, &decision) {
        call.inform(&line);
    }
    Ok(())
}

/// Once the fault is mended the session's gates work, so it must not start out above suspicion.
fn admit_without_roles(call: &Call, who: &Identity, login: &Login) -> Result<()> {
    let now = clock::now(&call.paths);
    let in_doubt = login.method.is_guessable() || login.from_suspect_session;
    let facts = SessionFacts {
        place: login.place,
        method: login.method,
        suspect: in_doubt.then_some(Cause::SuspectSession),
    };
    report(call, who, login, None, now);
    let session = open_session(call, who, &facts, now)?;
    Sessions(&call.paths).list_under(who.uid, &session)
}

fn open_session(call: &Call, who: &Identity, facts: &SessionFacts, now: Time) -> Result<Session> {
    let sessions = Sessions(&call.paths);
    let session = Session {
        user: who.name.clone(),
        uid: who.uid,
        service: call.service.clone(),
        tty: arrival::tty(call.pamh),
        facts: facts.clone(),
        started: now,
        leader: ProcessId::current()?,
        audit_session: sessions.fresh_audit_session(),
    };
    sessions.open(&session)?;
    Ok(session)
}

/// A login goes on even when it cannot be written down.
fn report(call: &Call, who: &Identity, login: &Login, decision: Option<&Decision>, time: Time) {
    // An automatic login proves nothing.
    if login.method == Method::Unknown {
        return;
    }
    let fact = Fact::Login(Login {
        active: (decision
            .into_iter()
            .flat_map(Decision::active)
            .map(Into::into))
        .collect(),
        withheld: (decision
            .into_iter()
            .flat_map(Decision::withheld)
            .map(Into::into))
        .collect(),
        ..login.clone()
    });
    if let Err(cause) = spool::report(&call.paths, who, Event { time, fact }) {
        log::error(&cause.to_string());
    }
}
