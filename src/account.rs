//! The account hook: a gated service needs an active role that permits it.

use pam::module::PamHandle;
use tarbac_host::sessions::HoldKind;
use tarbac_host::{
    Claim, Error, Failures, Identity, Principal, Result, SessionContext, State, Verdict, attempts,
    log,
};
use tarbac_model::text::clipped;
use tarbac_model::trust::{Fact, Gate};
use tarbac_model::{Decision, Host, OnLoss, Separation, base_service, reason};

use crate::arrival::{self, Stage};
use crate::auth;
use crate::call::{self, Call, Program, privilege};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Allowed,
    Denied,
}

impl Access {
    /// With no policy to go by, the default gates refuse everyone but root.
    pub fn when_in_doubt(pamh: &PamHandle) -> Self {
        let is_user_invoked = privilege::is_root() && privilege::real_uid() != 0;
        if is_user_invoked && Host::default().gates(&call::service(pamh)) {
            Self::Denied
        } else {
            Self::Allowed
        }
    }
}

pub fn check(call: &mut Call) -> Access {
    if call.is_brokered() {
        call.program = Program::Background;
    }
    if call.program == Program::Nested && privilege::real_uid() == 0 {
        return Access::Allowed;
    }
    let (access, cause) = match State::open(&call.paths) {
        Ok(state) if !state.policy.host().gates(&call.service) => return Access::Allowed,
        Ok(state) => match pass(call, &state) {
            Ok(access) => return access,
            Err(cause) if state.is_enforcing() => (Access::Denied, cause),
            Err(cause) => (Access::Allowed, cause),
        },
        Err(cause) => (
            Access::when_in_doubt(call.pamh),
            Error::new(format!("no usable policy: {cause}")),
        ),
    };
    log::error(&format!("{} cannot be decided: {cause}", call.service));
    if access == Access::Denied {
        call.explain_refusal(&format!(
            "tarbac: {} is refused because it cannot be decided: {cause}. Root can still act",
            call.service
        ));
    }
    access
}

fn pass(call: &Call, state: &State) -> Result<Access> {
    let service = base_service(&call.service);
    let user = || {
        call.user()?
            .ok_or_else(|| Error::new("the user has no account"))
    };
    let who = match call.program {
        Program::Nested => call::invoker()?,
        Program::Login | Program::Background => user()?,
    };
    if state.is_exempt(&who) {
        return Ok(Access::Allowed);
    }
    let request = match service {
        "sudo" => "run".into(),
        "su" => user()?.name,
        _ => "login".into(),
    };
    let ticket = Some(format!("{} {request}", who.name));
    if call.memory.get().passed_gate == ticket {
        return Ok(Access::Allowed);
    }
    state.warn_if_broken();
    let (principal, verdict) = match call.program {
        Program::Login => at_login(call, state, &who, &request)?,
        Program::Nested | Program::Background => in_session(call, state, &who, &request)?,
    };
    record(state, &principal, service, &request, &verdict);
    match verdict {
        Verdict::Refused { reason } if state.is_enforcing() => {
            call.explain_refusal(&format!("tarbac: {reason}. See: tarbac status"));
            Ok(Access::Denied)
        }
        _ => {
            call.memory.get().passed_gate = ticket;
            Ok(Access::Allowed)
        }
    }
}

fn in_session(
    call: &Call,
    state: &State,
    who: &Identity,
    request: &str,
) -> Result<(Principal, Verdict)> {
    attempts::count_abandoned(&state.paths, who, state.now)?;
    let (context, gids) = if call.program == Program::Background {
        (SessionContext::off_record(&state.paths, who)?, Vec::new())
    } else {
        let context = SessionContext::of_process(&state.paths, std::process::id(), who, state.now)?;
        (context, privilege::held_gids()?)
    };
    let mut principal = state.principal(who, context.at_service(&call.service))?;
    let mut decision = principal.decide();
    if call.program == Program::Nested && needs_hold(state, &principal, &decision)? {
        (decision, _) = state.take_roles(&mut principal, &Claim::new(HoldKind::Gate))?;
    }
    let verdict = state.check_access(&principal, &decision, &gids, &call.service, request)?;
    Ok((principal, verdict))
}

/// A role that trust has only now reached goes on record if it can be separated or terminated.
fn needs_hold(state: &State, principal: &Principal, decision: &Decision) -> Result<bool> {
    let is_newly_separated = |role: &str| {
        let names_it = |rule: &Separation| rule.is_dynamic() && rule.roles.contains_key(role);
        !principal.holdings.in_session.contains(role)
            && principal.policy.separations.iter().any(names_it)
    };
    if decision.active().any(is_newly_separated) {
        return Ok(true);
    }
    let terminates = |name: &&str| {
        (principal.policy.roles.get(*name)).is_some_and(|role| role.on_loss == OnLoss::Terminate)
    };
    let mut terminating: Vec<&str> = decision.active().filter(terminates).collect();
    if let Some(session) = principal
        .context
        .session
        .as_ref()
        .filter(|_| !terminating.is_empty())
    {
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
) -> Result<(Principal, Verdict)> {
    let login = arrival::login(call, who, Stage::Account);
    let evaluated = state.evaluate_login(who, &login, Failures::AgainstAnyAccount)?;
    let mut principal = state.principal_after(&evaluated, None)?;
    principal.circumstances.tty = arrival::tty(call.pamh);
    let verdict =
        state.check_access(&principal, &principal.decide(), &[], &call.service, request)?;
    let is_turned_away = matches!(verdict, Verdict::Refused { .. }) && state.is_enforcing();
    if is_turned_away && login.method.is_guessable() {
        auth::right_password(state, who, &login)?;
    }
    Ok((principal, verdict))
}

/// A decision stands even when it cannot be written down.
fn record(state: &State, principal: &Principal, service: &str, request: &str, verdict: &Verdict) {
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
        ("user", &principal.who.name),
        ("service", service),
        ("request", request),
        ("from", &principal.context.facts.place.to_string()),
        ("trust", &reason::figure(principal.assessment.trust)),
        ("role", role.as_deref().unwrap_or_default()),
        ("mode", state.mode_name()),
        ("reason", refusal.as_deref().unwrap_or_default()),
    ]));
    let gate = Gate {
        service: service.into(),
        request: request.into(),
        place: principal.context.facts.place,
        trust: principal.assessment.trust,
        role,
        refusal,
        enforcing: state.is_enforcing(),
    };
    if let Err(cause) = state.report(&principal.who, Fact::Gate(gate)) {
        log::error(&cause.to_string());
    }
}
