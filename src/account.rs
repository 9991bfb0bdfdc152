//! The account hook: a gated service needs an active role that permits it.

use pam::module::PamHandle;
use tarbac_host::sessions::HoldKind;
use tarbac_host::{
    Claim, Error, Identity, KeptState, Result, Seat, Standpoint, State, Verdict, attempts, log,
};
use tarbac_model::text::clipped;
use tarbac_model::trust::{Fact, Gate};
use tarbac_model::{Decision, Host, OnLoss, Separation, base_service, reason};

use crate::arrival::{self, Stage};
use crate::call::{self, Call, Caller};
use crate::{judgement, privilege, session, sessionless};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passage {
    Open,
    Shut,
}

impl Passage {
    /// With no policy to go by, the default gates refuse everyone but root.
    pub fn when_in_doubt(pamh: &PamHandle) -> Self {
        let is_user_invoked = privilege::is_root() && privilege::real_uid() != 0;
        if is_user_invoked && Host::default().gates(&call::service(pamh)) {
            Self::Shut
        } else {
            Self::Open
        }
    }
}

pub fn check(call: &mut Call) -> Passage {
    if call.is_brokered() {
        call.caller = Caller::Background;
    }
    if call.caller == Caller::Nested && privilege::real_uid() == 0 {
        return Passage::Open;
    }
    let (passage, cause) = match State::open(&call.paths) {
        Ok(state) if !state.policy.host().gates(&call.service) => {
            call.memory.get().state = KeptState::new(state);
            return Passage::Open;
        }
        Ok(state) => match pass(call, &state) {
            Ok(passage) => return passage,
            Err(cause) if state.is_enforcing() => (Passage::Shut, cause),
            Err(cause) => (Passage::Open, cause),
        },
        Err(cause) => (
            Passage::when_in_doubt(call.pamh),
            Error::new(format!("no usable policy: {cause}")),
        ),
    };
    log::error(&format!("{} cannot be decided: {cause}", call.service));
    if passage == Passage::Shut {
        call.explain_refusal(&format!(
            "tarbac: {} is refused because it cannot be decided: {cause}. Root can still act",
            call.service
        ));
    }
    passage
}

#[inline(never)]
fn pass(call: &Call, state: &State) -> Result<Passage> {
    let service = base_service(&call.service);
    let user = || {
        call.user()?
            .ok_or_else(|| Error::new("the user has no account"))
    };
    let who = match call.caller {
        Caller::Nested => call::invoker()?,
        Caller::Login | Caller::Background => user()?,
    };
    if state.is_exempt(&who) {
        return Ok(Passage::Open);
    }
    let request = match service {
        "sudo" => "run".into(),
        "su" => user()?.name,
        _ => "login".into(),
    };
    let ticket = Some(format!("{} {request}", who.name));
    if call.memory.get().passed_gate == ticket {
        return Ok(Passage::Open);
    }
    session::warn_if_broken(state);
    let (standpoint, verdict) = match call.caller {
        Caller::Login => at_login(call, state, &who, &request)?,
        Caller::Nested | Caller::Background => in_session(call, state, &who, &request)?,
    };
    record(state, &standpoint, service, &request, &verdict);
    match verdict {
        Verdict::Refused { reason } if state.is_enforcing() => {
            call.explain_refusal(&format!("tarbac: {reason}. See: tarbac status"));
            Ok(Passage::Shut)
        }
        _ => {
            call.memory.get().passed_gate = ticket;
            Ok(Passage::Open)
        }
    }
}

fn in_session(
    call: &Call,
    state: &State,
    who: &Identity,
    request: &str,
) -> Result<(Standpoint, Verdict)> {
    attempts::count_abandoned(&state.paths, who, state.now)?;
    let (seat, gids) = if call.caller == Caller::Background {
        (Seat::off_record(&state.paths, who)?, Vec::new())
    } else {
        let seat = Seat::of_process(&state.paths, std::process::id(), who, state.now)?;
        (seat, privilege::held_gids()?)
    };
    let mut standpoint = state.standpoint(who, seat.at_service(&call.service))?;
    let mut decision = standpoint.decide();
    if call.caller == Caller::Nested && needs_hold(state, &standpoint, &decision)? {
        (decision, _) = state.claim(&mut standpoint, &Claim::new(HoldKind::Gate))?;
    }
    let verdict = state.verdict(&standpoint, &decision, &gids, &call.service, request)?;
    Ok((standpoint, verdict))
}

/// A role that trust has only now reached goes on record if it can be separated or terminated.
fn needs_hold(state: &State, at: &Standpoint, decision: &Decision) -> Result<bool> {
    let is_newly_separated = |role: &str| {
        let names_it = |rule: &Separation| rule.is_dynamic() && rule.roles.contains_key(role);
        !at.holdings.in_session.contains(role) && at.policy.separations.iter().any(names_it)
    };
    if decision.active().any(is_newly_separated) {
        return Ok(true);
    }
    let terminates = |name: &&str| {
        (at.policy.roles.get(*name)).is_some_and(|role| role.on_loss == OnLoss::Terminate)
    };
    let mut terminating: Vec<&str> = decision.active().filter(terminates).collect();
    if let Some(session) = at.seat.session.as_ref().filter(|_| !terminating.is_empty()) {
        let holds = state.sessions().holds(session)?;
        let own = || {
            holds
                .iter()
                .filter(|hold| hold.kind != HoldKind::Gate && hold.granted)
        };
        terminating.retain(|role| !own().any(|hold| hold.roles.contains_key(*role)));
    }
    Ok(!terminating.is_empty())
}

fn at_login(
    call: &Call,
    state: &State,
    who: &Identity,
    request: &str,
) -> Result<(Standpoint, Verdict)> {
    let mut login = arrival::login(call, who, Stage::Account);
    let (mut standpoint, _) = judgement::judge(state, who, &mut login)?;
    standpoint.circumstances.tty = arrival::tty(call.pamh);
    let verdict = state.verdict(
        &standpoint,
        &standpoint.decide(),
        &[],
        &call.service,
        request,
    )?;
    let is_turned_away = matches!(verdict, Verdict::Refused { .. }) && state.is_enforcing();
    if is_turned_away && login.method.is_guessable() {
        sessionless::right_password(state, who, login)?;
    }
    Ok((standpoint, verdict))
}

/// A decision stands even when it cannot be written down.
fn record(state: &State, at: &Standpoint, service: &str, request: &str, verdict: &Verdict) {
    let (role, refusal) = match verdict {
        Verdict::Allowed { role } => (Some(role.clone()), None),
        Verdict::Refused { reason } => (None, Some(clipped(reason, 400).to_owned())),
    };
    let (result, write): (&str, fn(&str)) = match (&refusal, state.is_enforcing()) {
        (None, _) => ("allowed", log::info),
        (Some(_), true) => ("refused", log::warning),
        (Some(_), false) => ("would-refuse", log::warning),
    };
    write(&log::fields(&[
        ("event", "gate"),
        ("result", result),
        ("user", &at.who.name),
        ("service", service),
        ("request", request),
        ("from", &at.seat.facts.place.to_string()),
        ("trust", &reason::figure(at.assessment.trust)),
        ("role", role.as_deref().unwrap_or_default()),
        ("mode", session::mode(state)),
        ("reason", refusal.as_deref().unwrap_or_default()),
    ]));
    let gate = Gate {
        service: service.into(),
        request: request.into(),
        place: at.seat.facts.place,
        trust: at.assessment.trust,
        role,
        refusal,
        enforcing: state.is_enforcing(),
    };
    if let Err(cause) = state.report(&at.who, Fact::Gate(gate)) {
        log::error(&cause.to_string());
    }
}
