//! One login, from its arrival to its groups.

use tarbac_host::process::ProcessId;
use tarbac_host::sessions::{HoldKind, Session, Sessions};
use tarbac_host::{Claim, Error, EvaluatedLogin, Identity, Result, State, clock, log, spool};
use tarbac_model::trust::{Cause, Event, Fact, Login, SessionFacts, SessionProof};
use tarbac_model::{Credential, Decision, Method, Time};

use super::grant::grant;
use super::notice;
use crate::account::sshd_gate;
use crate::arrival::{self, Stage};
use crate::call::{Access, Call};
use crate::{auth, door};

pub fn log_in(call: &mut Call, who: &Identity) -> Result<Access> {
    let admitted = match evaluate(call, who) {
        Ok((state, login)) => match door::check_session(call, &state, &login) {
            Access::Allowed if sshd_gate::catch_up(call, &state, &login)? == Access::Allowed => {
                admit(call, &state, &login)
            }
            _ => return Ok(Access::Denied),
        },
        Err(cause) => admit_without_roles(call, who).and(Err(cause)),
    };
    let without_roles =
        |cause: Error| Error::new(format!("{} logs in without roles: {cause}", who.name));
    admitted.map(|()| Access::Allowed).map_err(without_roles)
}

fn evaluate(call: &Call, who: &Identity) -> Result<(State, EvaluatedLogin)> {
    let state = State::open(&call.paths)
        .map_err(|cause| Error::new(format!("no usable policy: {cause}")))?;
    if call.door.is_some() {
        door::check_kept_answer(call, &state, who, Stage::Session)?;
    }
    let login = arrival::evaluate(call, &state, who, Stage::Session)?;
    Ok((state, login))
}

fn admit(call: &mut Call, state: &State, login: &EvaluatedLogin) -> Result<()> {
    let (who, evaluation) = (&login.who, &login.evaluation);
    state.warn_if_broken();
    if let Err(cause) = auth::forgive_typos(state, login) {
        log::error(&cause.to_string());
    }
    let taken = open_session(call, who, &evaluation.facts, &evaluation.proof, state.now).and_then(
        |session| {
            let mut principal = state.principal_after(login, Some(session))?;
            let (decision, hold) =
                state.take_roles(&mut principal, &Claim::new(HoldKind::Login))?;
            Ok((principal, decision, hold))
        },
    );
    let decision = taken.as_ref().ok().map(|(_, decision, _)| decision);
    report(call, who, &evaluation.login, decision, state.now);

    let (principal, decision, hold) = taken?;
    grant(call, state, &principal, &decision, &hold)?;
    notice::show(call, state, login, &principal, &decision);
    Ok(())
}

/// Once the fault is mended the session's gates work, so it must not start out above suspicion.
fn admit_without_roles(call: &Call, who: &Identity) -> Result<()> {
    let (login, now) = (
        &arrival::login(call, who, Stage::Session),
        clock::now(&call.paths),
    );
    let in_doubt = login.method.is_guessable() || login.from_suspect_session;
    let facts = SessionFacts {
        place: login.place,
        method: login.method,
        suspect: in_doubt.then_some(Cause::SuspectSession),
    };
    let proof = SessionProof {
        credential: (login.key.as_ref()).map(|key| Credential::Key(key.fingerprint.clone())),
        ..SessionProof::default()
    };
    report(call, who, login, None, now);
    let session = open_session(call, who, &facts, &proof, now)?;
    Sessions(&call.paths).list_under(who.uid, &session)
}

fn open_session(
    call: &Call,
    who: &Identity,
    facts: &SessionFacts,
    proof: &SessionProof,
    now: Time,
) -> Result<Session> {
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
    sessions.open_with(&session, proof)?;
    Ok(session)
}

/// A login goes on even when it cannot be written down.
fn report(call: &Call, who: &Identity, login: &Login, decision: Option<&Decision>, time: Time) {
    // An automatic login proves nothing.
    if login.method == Method::Unknown {
        return;
    }
    let active = decision.into_iter().flat_map(Decision::active);
    let withheld = decision.into_iter().flat_map(Decision::withheld);
    let fact = Fact::Login(Login {
        active: active.map(Into::into).collect(),
        withheld: withheld.map(Into::into).collect(),
        ..login.clone()
    });
    if let Err(cause) = spool::report(&call.paths, who, Event { time, fact }) {
        log::error(&cause.to_string());
    }
}
