//! The gate: a gated service needs an active role that permits it.

use tarbac_host::sessions::HoldKind;
use tarbac_host::{
    Claim, Error, EvaluatedLogin, Identity, Principal, Result, SessionContext, State, Verdict,
    attempts, log,
};
use tarbac_model::trust::AttemptResult;
use tarbac_model::{Decision, OnLoss, Separation, base_service, reason};
use tarbac_proof::Refusal;

use super::record::{record, record_attempt};
use super::{probe, sshd_gate};
use crate::arrival::{self, Stage};
use crate::call::{self, Access, Call, Program, privilege};
use crate::{auth, door};

const PROMPTS: u32 = 3;

/// One look at the gate.
struct Check {
    principal: Principal,
    verdict: Verdict,
    /// It is refused, and a proof would make it a yes.
    wants_proof: bool,
}

pub fn pass(call: &Call, state: &State) -> Result<Access> {
    let service = base_service(&call.service);
    let user = || {
        call.user()?
            .ok_or_else(|| Error::new("the user has no account"))
    };
    let who = match call.program {
        Program::Nested => call::invoker()?,
        Program::Background => arrival::broker::invoker(call)?.map_or_else(user, Ok)?,
        Program::Login => user()?,
    };
    if state.is_exempt(&who) {
        return Ok(Access::Allowed);
    }
    let request = match service {
        "sudo" => "run".into(),
        "su" => user()?.name,
        _ => "login".into(),
    };
    if probe::is_probe(call) {
        return probe::answer(call, state, &who, &request);
    }
    let ticket = Some(format!("{} {request}", who.name));
    if call.memory.get().passed_gate == ticket {
        return Ok(Access::Allowed);
    }
    state.warn_if_broken();
    let check = match call.program {
        Program::Login if sshd_gate::put_off(call, state, &who) => return Ok(Access::Allowed),
        Program::Login => at_login(call, state, &who, &request)?,
        Program::Nested | Program::Background => in_session(call, state, &who, &request)?,
    };
    if call.program != Program::Login {
        let result = match check.verdict {
            Verdict::Allowed { .. } => AttemptResult::Allowed,
            Verdict::Refused { .. } if state.is_enforcing() => AttemptResult::Refused,
            Verdict::Refused { .. } => AttemptResult::WouldRefuse,
        };
        record_attempt(state, &check.principal, service, result);
    }
    let access = conclude(call, state, &check, &request);
    if access == Access::Allowed {
        call.memory.get().passed_gate = ticket;
    }
    Ok(access)
}

/// For a login that has been evaluated already.
pub fn pass_login(call: &Call, state: &State, login: &EvaluatedLogin) -> Result<Access> {
    let check = check_login(call, state, login, "login")?;
    Ok(conclude(call, state, &check, "login"))
}

fn conclude(call: &Call, state: &State, check: &Check, request: &str) -> Access {
    let service = base_service(&call.service);
    record(state, &check.principal, service, request, &check.verdict);
    match &check.verdict {
        Verdict::Refused { reason } if state.is_enforcing() => {
            call.explain_refusal(&format!("tarbac: {reason}. See: tarbac status"));
            advise(call, state, check, request);
            Access::Denied
        }
        _ => Access::Allowed,
    }
}

/// Names the quickest way to a yes.
fn advise(call: &Call, state: &State, check: &Check, request: &str) {
    let (principal, who) = (&check.principal, &check.principal.who);
    let remedy = match call.program {
        Program::Nested if check.wants_proof && principal.context.session.is_some() => {
            let other = reason::ask_a_colleague(principal.profile().proof)
                .filter(|_| principal.assessment.can_be_lifted());
            Some(other.map_or("run: tarbac prove".into(), |other| {
                format!("run: tarbac prove; or {other}")
            }))
        }
        Program::Login if check.wants_proof && door::follows(call) => {
            let login = arrival::login(call, who, Stage::Account);
            door::expect_return(call, state, who, &login);
            return door::invite_back(call, who, &login);
        }
        Program::Login if check.wants_proof && arrival::is_ssh(call.pamh, &call.service) => Some(
            "log in from a familiar origin. sshd can ask for a code after: tarbac enable --door"
                .into(),
        ),
        Program::Nested | Program::Background if check.wants_proof => {
            Some("do this from a login session, where tarbac prove can lift the doubt".into())
        }
        _ => principal.remedy_for(&call.service, request),
    };
    if let Some(remedy) = remedy {
        call.explain_refusal(&format!("tarbac: to be allowed, {remedy}"));
    }
}

/// Asks for a proof if that would change the answer, and only then.
fn in_session(call: &Call, state: &State, who: &Identity, request: &str) -> Result<Check> {
    attempts::count_abandoned(&state.paths, who, state.now)?;
    let check = check_process(call, state, find(call, state, who)?, request)?;
    if !(check.wants_proof && call.program == Program::Nested) {
        return Ok(check);
    }
    // Whoever has no code hangs up at the prompt.
    let service = base_service(&call.service);
    record_attempt(
        state,
        &check.principal,
        service,
        AttemptResult::AskedForProof,
    );
    match tarbac_proof::prove(state, &check.principal, call, PROMPTS) {
        Ok(()) => {}
        Err(fault @ Refusal::NotRecorded(_)) => log::error(&fault.to_string()),
        Err(Refusal::NoAnswer) => return Ok(check),
        Err(refusal) => {
            call.explain_refusal(&format!("tarbac: {refusal}"));
            return Ok(check);
        }
    }
    // An admin may have acted while the prompt was waiting.
    let state = &State::open(&call.paths)?;
    check_process(call, state, find(call, state, who)?.if_proved(), request)
}

fn find(call: &Call, state: &State, who: &Identity) -> Result<Principal> {
    let context = match call.program {
        Program::Background => arrival::broker::context(call, state, who)?,
        _ => SessionContext::of_process(&state.paths, std::process::id(), who, state.now)?,
    };
    state.principal(who, context.at_service(&call.service))
}

fn check_process(
    call: &Call,
    state: &State,
    mut principal: Principal,
    request: &str,
) -> Result<Check> {
    let (mut decision, mut gids) = (principal.decide(), Vec::new());
    if call.program == Program::Nested {
        gids = privilege::held_gids()?;
        if needs_hold(state, &principal, &decision)? {
            (decision, _) = state.take_roles(&mut principal, &Claim::new(HoldKind::Gate))?;
        }
    }
    Check::of(call, state, principal, &decision, &gids, request)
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

fn at_login(call: &Call, state: &State, who: &Identity, request: &str) -> Result<Check> {
    door::check_kept_answer(call, state, who, Stage::Account)?;
    let mut login = arrival::evaluate(call, state, who, Stage::Account)?;
    let mut check = check_login(call, state, &login, request)?;
    if check.wants_proof && door::can_ask(call) && door::ask(call, state, &login)? {
        login = arrival::evaluate(call, state, who, Stage::Account)?;
        check = check_login(call, state, &login, request)?;
    }
    let is_turned_away = matches!(check.verdict, Verdict::Refused { .. }) && state.is_enforcing();
    if is_turned_away && login.evaluation.login.method.is_guessable() {
        auth::conclude_without_session(state, &login)?;
    }
    Ok(check)
}

fn check_login(call: &Call, state: &State, login: &EvaluatedLogin, request: &str) -> Result<Check> {
    let mut principal = state.principal_after(login, None)?;
    principal.circumstances.tty = arrival::tty(call.pamh);
    let decision = principal.decide();
    Check::of(call, state, principal, &decision, &[], request)
}

impl Check {
    fn of(
        call: &Call,
        state: &State,
        principal: Principal,
        decision: &Decision,
        gids: &[u32],
        request: &str,
    ) -> Result<Self> {
        let verdict = state.check_access(&principal, decision, gids, &call.service, request)?;
        let wants_proof = matches!(verdict, Verdict::Refused { .. })
            && state.is_enforcing()
            && state.proof_would_allow(&principal, gids, &call.service, request)?;
        Ok(Self {
            principal,
            verdict,
            wants_proof,
        })
    }
}
