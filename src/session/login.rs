//! The session hooks and setcred: put a session on record, decide its roles, grant their groups.
//!
//! Roles are decided when the session opens, because only then has sshd said how the user
//! authenticated. sshd and login reset groups after that and call setcred, which grants them again.

use std::os::unix::process::parent_id;

use pam::module::PamHandle;
use tarbac_host::process::ProcessId;
use tarbac_host::sessions::{Hold, HoldKind, Session, Sessions};
use tarbac_host::{Claim, Error, Identity, Result, Seat, Standpoint, State, clock, log, spool};
use tarbac_model::trust::{Cause, Event, Fact, Login, SessionFacts};
use tarbac_model::{Decision, Method, Time, reason};

use crate::arrival::{self, Stage};
use crate::call::{Call, Caller, Memory};
use crate::{attempt, judgement, notice, privilege};

/// Roles that are decided and on record, and whose groups are still to be granted.
struct Taken {
    state: State,
    at: Standpoint,
    decision: Decision,
    hold: Hold,
}

impl Taken {
    fn claim(state: State, mut at: Standpoint, claim: &Claim) -> Result<Self> {
        let (decision, hold) = state.claim(&mut at, claim)?;
        Ok(Self {
            state,
            at,
            decision,
            hold,
        })
    }
}

pub fn open(call: &mut Call) -> Result<()> {
    // A stack may name the module twice. The second call must leave the groups for setcred.
    if call.memory.get().granted.is_some() {
        return Ok(());
    }
    call.memory.get().granted = Some(Vec::new());
    let sessions = Sessions(&call.paths);
    // `login` started from a shell is no arrival at the console.
    let is_started_from_a_session = || {
        arrival::remote_host(call.pamh).is_none()
            && (sessions.of_process(parent_id())).is_ok_and(|session| session.is_some())
    };
    match call.caller {
        Caller::Background => {
            // A job that inherits its audit id must not pass for the session that started cron.
            sessions.fresh_audit_session();
            Ok(())
        }
        Caller::Login if !is_started_from_a_session() => {
            call.user()?.map_or(Ok(()), |who| log_in(call, &who))
        }
        Caller::Login | Caller::Nested => {
            (call.target()?).map_or(Ok(()), |target| become_user(call, &target))
        }
    }
}

fn log_in(call: &Call, who: &Identity) -> Result<()> {
    let mut login = arrival::login(call, who, Stage::Session);
    let state = call.state();
    let time = (state.as_ref()).map_or_else(|_| clock::now(&call.paths), |state| state.now);
    let found = (state.map_err(|cause| Error::new(format!("no usable policy: {cause}"))))
        .and_then(|state| Ok((find(&state, who, &mut login)?, state)));
    let taken = match found {
        Ok((standpoint, state)) => take_roles(call, state, standpoint),
        Err(cause) => open_without_roles(call, who, &login, time).and(Err(cause)),
    };
    if let Ok(Taken { decision, .. }) = &taken {
        login.active = decision.active().map(str::to_owned).collect();
        login.withheld = decision.withheld().map(str::to_owned).collect();
    }
    // Before the line for the log, at which journald wakes and competes with the rest of the login.
    let reported = report(call, who, login, time);
    let granted = taken.and_then(|taken| grant_login(call, &taken));
    reported?;
    granted.map_err(|cause| Error::new(format!("{} logs in without roles: {cause}", who.name)))
}

fn report(call: &Call, who: &Identity, login: Login, time: Time) -> Result<()> {
    // An automatic login proves nothing.
    if login.method == Method::Unknown {
        return Ok(());
    }
    let fact = Fact::Login(login);
    spool::report(&call.paths, who, Event { time, fact })
}

fn find(state: &State, who: &Identity, login: &mut Login) -> Result<Standpoint> {
    warn_if_broken(state);
    let (standpoint, source) = judgement::judge(state, who, login)?;
    if let Some(source) = source
        && let Err(cause) = attempt::forgive_typos(&state.paths, who, login, &source, state.now)
    {
        log::error(&cause.to_string());
    }
    Ok(standpoint)
}

fn take_roles(call: &Call, state: State, mut at: Standpoint) -> Result<Taken> {
    let session = put_on_record(call, &at.who, at.seat.facts.clone(), state.now)?;
    let seat = Seat::in_session(session, None, &at.who, state.now);
    state.reseat(&mut at, seat)?;
    Taken::claim(state, at, &Claim::new(HoldKind::Login))
}

fn grant_login(call: &Call, taken: &Taken) -> Result<()> {
    grant(call, taken)?;
    if let Some(line) = notice::at_login(&taken.at, &taken.decision, taken.state.is_enforcing()) {
        call.inform(&line);
    }
    Ok(())
}

/// Once the fault is mended the session's gates work, so it must not start out above suspicion.
fn open_without_roles(call: &Call, who: &Identity, login: &Login, now: Time) -> Result<()> {
    let in_doubt = login.method.is_guessable() || login.from_suspect_session;
    let facts = SessionFacts {
        place: login.place,
        method: login.method,
        suspect: in_doubt.then_some(Cause::SuspectSession),
    };
    let session = put_on_record(call, who, facts, now)?;
    Sessions(&call.paths).list_under(who.uid, &session)
}

fn put_on_record(call: &Call, who: &Identity, facts: SessionFacts, now: Time) -> Result<Session> {
    let sessions = Sessions(&call.paths);
    let session = Session {
        user: who.name.clone(),
        uid: who.uid,
        service: call.service.clone(),
        tty: arrival::tty(call.pamh),
        facts,
        started: now,
        leader: ProcessId::current()?,
        audit_session: sessions.fresh_audit_session(),
    };
    sessions.open(&session)?;
    Ok(session)
}

/// su, sudo and runuser give the target's roles, on the footing of the session they run in.
#[inline(never)]
fn become_user(call: &Call, target: &Identity) -> Result<()> {
    let state = call.state()?;
    let seat = Seat::of_process(&call.paths, std::process::id(), target, state.now)?;
    let claim = Claim {
        until: seat.activation.as_ref().and_then(|hold| hold.until),
        ..Claim::new(HoldKind::Nested)
    };
    let at = state.standpoint(target, seat.at_service(&call.service))?;
    grant(call, &Taken::claim(state, at, &claim)?)
}

fn grant(call: &Call, taken: &Taken) -> Result<()> {
    let (at, decision, hold) = (&taken.at, &taken.decision, &taken.hold);
    let list = |roles: &mut dyn Iterator<Item = &str>| roles.collect::<Vec<_>>().join(",");
    let is_suspect = at.assessment.is_suspect();
    let write = if is_suspect { log::warning } else { log::info };
    let is_login = hold.kind == HoldKind::Login;
    write(&log::fields(&[
        ("event", if is_login { "login" } else { "switch" }),
        ("user", &at.who.name),
        ("service", &call.service),
        ("from", &at.seat.facts.place.to_string()),
        ("method", at.seat.facts.method.name()),
        ("trust", &reason::figure(at.assessment.trust)),
        ("suspect", if is_suspect { "yes" } else { "no" }),
        ("active", &list(&mut decision.active())),
        ("withheld", &list(&mut decision.withheld())),
        ("mode", mode(&taken.state)),
        (
            "reason",
            &notice::withheld(at, decision).unwrap_or_default(),
        ),
    ]));
    let gids: Vec<u32> = hold.roles.values().flatten().copied().collect();
    privilege::add_groups(&gids)?;
    call.memory.get().granted = Some(gids);
    Ok(())
}

pub fn grant_again(call: &mut Call) -> Result<()> {
    privilege::add_groups(call.memory.get().granted.as_deref().unwrap_or_default())
}

pub fn is_open(pamh: &PamHandle) -> bool {
    Memory::of(pamh).is_some_and(|memory| memory.get().granted.is_some())
}

/// Says whether it was open. The record stays: a session ends when its last process does, which
/// may be long after this or without it.
pub fn close(pamh: &PamHandle) -> bool {
    Memory::of(pamh).is_some_and(|memory| memory.get().granted.take().is_some())
}

pub fn mode(state: &State) -> &'static str {
    if state.is_enforcing() {
        "enforcing"
    } else {
        "permissive"
    }
}

pub fn warn_if_broken(state: &State) {
    if let Some(cause) = &state.policy.broken {
        log::error(&format!("the last good policy stays in force: {cause}"));
    }
}
