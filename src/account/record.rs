//! A gate's line in the log, and its event.

use tarbac_host::{Principal, State, Verdict, log};
use tarbac_model::reason;
use tarbac_model::text::clipped;
use tarbac_model::trust::{AttemptResult, Fact, Gate};

use crate::call;

/// A decision stands even when it cannot be written down.
pub fn record(
    state: &State,
    principal: &Principal,
    service: &str,
    request: &str,
    verdict: &Verdict,
) {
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
        ("credential", &principal.credential_name()),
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
    if let Verdict::Allowed { role } = verdict {
        state.record_use(principal, &[role], &format!("{service} {request}"));
    }
}

/// Commands are kept only of sessions that may turn out to be an intruder's.
pub fn record_attempt(state: &State, principal: &Principal, service: &str, result: AttemptResult) {
    if principal.assessment.can_be_lifted() {
        let fact = call::attempt(service, principal.context.session.as_ref(), result);
        if let Err(cause) = state.report(&principal.who, fact) {
            log::error(&cause.to_string());
        }
    }
}
