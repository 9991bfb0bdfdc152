//! One login, from its arrival to its groups.

use tarbac_host::process::ProcessId;
use tarbac_host::sessions::{Hold, HoldKind, Session, Sessions, mark, reserve};
use tarbac_host::spool::{self, lost};
use tarbac_host::{Claim, Error, EvaluatedLogin, Identity, Principal, Result, State, clock, log};
use tarbac_model::trust::{Cause, Evaluation, Event, Fact, Login, SessionFacts, SessionProof};
use tarbac_model::{Credential, Decision, Method, Place, Time};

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
    mark_if_suspect(call);
    let without_roles =
        |cause: Error| Error::new(format!("{} logs in without roles: {cause}", who.name));
    admitted.map(|()| Access::Allowed).map_err(without_roles)
}

/// The session's record may be missing, now or later. pam_limits can undo the mark, so setcred
/// sets it again.
pub fn mark_if_suspect(call: &Call) {
    if call.memory.get().is_suspect
        && let Err(cause) = mark::set()
    {
        log::error(&cause.to_string());
    }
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
    let is_suspect = evaluation.session.is_suspect();
    let taken = take_roles(call, state, login).or_else(|cause| {
        match !evaluation.session.is_in_doubt() && reserve::release(&call.paths) {
            true => take_roles(call, state, login),
            false => Err(cause),
        }
    });
    if let Err(cause) = &taken {
        lost::report(&call.paths, &who.name, &cause.to_string());
    }
    let decision = taken.as_ref().ok().map(|(_, decision, _)| decision);
    let opened = taken.as_ref().ok().and_then(|(it, ..)| it.own_session());
    let on_record = Login {
        session: opened.map(Session::key),
        ..evaluation.login.clone()
    };
    let is_reported = report(call, who, on_record, decision, state.now);
    if !is_reported && evaluation.guessing().is_some() {
        // This event is shorter, and may yet fit. It keeps the password suspect.
        let _ = auth::conclude_without_session(state, login);
    }
    // Then the wrong passwords before it have left no trace either.
    let is_blind =
        !is_reported && is_remote_password(&evaluation.login) && !lost::is_counted(&call.paths);
    call.memory.get().is_suspect = is_suspect || is_blind;

    let (principal, decision, hold) = taken?;
    if is_blind {
        (principal.context.session.iter()).for_each(|session| state.sessions().discard(session));
        return Err(Error::new("wrong passwords cannot be recorded"));
    }
    grant(call, state, &principal, &decision, &hold)?;
    state.record_use(&principal, &[], &format!("login by {}", call.service));
    notice::show(call, state, login, &principal, &decision);
    if let Some(found) = state.check_keys(who, &principal.account, &principal.profile(), false)
        && let Err(cause) = state.report(who, found)
    {
        log::error(&cause.to_string());
    }
    Ok(())
}

fn take_roles(
    call: &Call,
    state: &State,
    login: &EvaluatedLogin,
) -> Result<(Principal, Decision, Hold)> {
    let Evaluation { facts, proof, .. } = &login.evaluation;
    let session = open_session(call, &login.who, facts, proof, state.now)?;
    let mut principal = state.principal_after(login, Some(session))?;
    let (decision, hold) = state.take_roles(&mut principal, &Claim::new(HoldKind::Login))?;
    Ok((principal, decision, hold))
}

/// The console is left as a way in for an admin who has no key.
fn is_remote_password(login: &Login) -> bool {
    login.method.is_guessable() && login.place != Place::Local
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
    call.memory.get().is_suspect = is_remote_password(login) || login.from_suspect_session;
    report(call, who, login.clone(), None, now);
    open_session(call, who, &facts, &proof, now)
        .and_then(|session| Sessions(&call.paths).list_under(who.uid, &session))
        .inspect_err(|cause| lost::report(&call.paths, &who.name, &cause.to_string()))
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

/// A login goes on even when it cannot be written down. False if its event is lost.
fn report(
    call: &Call,
    who: &Identity,
    login: Login,
    decision: Option<&Decision>,
    time: Time,
) -> bool {
    // An automatic login proves nothing.
    if login.method == Method::Unknown {
        return true;
    }
    let active = decision.into_iter().flat_map(Decision::active);
    let withheld = decision.into_iter().flat_map(Decision::withheld);
    let fact = Fact::Login(Login {
        active: active.map(Into::into).collect(),
        withheld: withheld.map(Into::into).collect(),
        ..login
    });
    spool::report(&call.paths, who, Event { time, fact }).is_ok()
}
