//! The one line that a user may see at login.

use tarbac_host::{EvaluatedLogin, Principal, State};
use tarbac_model::trust::Familiarity;
use tarbac_model::{Decision, RoleDecision, Status, reason};

pub fn at_login(
    state: &State,
    login: &EvaluatedLogin,
    principal: &Principal,
    decision: &Decision,
) -> Option<String> {
    let withheld = withheld(principal, decision).filter(|_| state.is_enforcing());
    let parts: Vec<String> = withheld.into_iter().chain(new_origins(login)).collect();
    (!parts.is_empty()).then(|| format!("tarbac: {}. See: tarbac status", parts.join("; ")))
}

/// The first role that is withheld and why. One that the user has outgrown is not missed.
pub fn withheld(principal: &Principal, decision: &Decision) -> Option<String> {
    let is_outgrown = |role: &RoleDecision| {
        let nearest = reason::nearest_interval(role, decision.trust);
        role.status == Status::OutsideInterval
            && nearest.is_some_and(|range| decision.trust.exceeds(range.high))
    };
    let mut missed = (decision.withheld())
        .filter_map(|name| decision.roles.get_key_value(name))
        .filter(|(_, role)| !is_outgrown(role));
    let (name, role) = missed.next()?;
    let why = reason::role(name, role, &principal.assessment);
    let others: Vec<&str> = missed.map(|(name, _)| name.as_str()).collect();
    Some(if others.is_empty() {
        format!("withheld: {why}")
    } else {
        format!("withheld: {why}; also {}", others.join(", "))
    })
}

/// Told only on familiar ground, where it reaches the owner and not whoever it warns of.
fn new_origins(login: &EvaluatedLogin) -> Option<String> {
    let (found, notices) = (
        &login.evaluation.found,
        login.account_before.origin_notices(),
    );
    let elsewhere = notices
        .iter()
        .filter(|notice| notice.origin != found.origin);
    let told: Vec<String> = elsewhere
        .map(|notice| {
            let state = if notice.turned_familiar {
                " (now familiar)"
            } else {
                ""
            };
            format!("{}{state}", notice.origin)
        })
        .collect();
    (*found.familiarity() == Familiarity::Familiar && !told.is_empty()).then(|| {
        format!(
            "your account was used from a new origin: {}",
            told.join(", ")
        )
    })
}
