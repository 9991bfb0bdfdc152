//! The one line that a user may see at login.

use tarbac_host::{EvaluatedLogin, Principal, State};
use tarbac_model::trust::Familiarity;
use tarbac_model::{Decision, RoleDecision, Status, reason};

use crate::call::Call;
use crate::ffi;

pub fn show(
    call: &mut Call,
    state: &State,
    login: &EvaluatedLogin,
    principal: &Principal,
    decision: &Decision,
) {
    let (evaluation, account) = (&login.evaluation, &login.account_before);
    let mut parts = Vec::from_iter(withheld(principal, decision).filter(|_| state.is_enforcing()));
    let has_more = |proved: Decision| {
        proved
            .active()
            .any(|role| decision.status(role) != Some(&Status::Active))
    };
    let proof_helps =
        !parts.is_empty() && principal.can_prove_here() && has_more(principal.if_proved().decide());
    // Only on familiar ground, where they reach the owner and not whoever they warn of.
    if *evaluation.found.familiarity() == Familiarity::Familiar {
        let credential = evaluation.proof.credential.as_ref();
        let notices = reason::notices(account, evaluation.found.origin, credential);
        if evaluation.login.quiet && !notices.is_empty() {
            // For /etc/profile.d/tarbac.sh, which reports that a terminal has shown them.
            ffi::set_environment(call.pamh, c"TARBAC_NOTICE=1");
        }
        parts.extend(notices);
    }
    if !parts.is_empty() {
        let prove = if proof_helps {
            "Run: tarbac prove. "
        } else {
            ""
        };
        call.inform(&format!(
            "tarbac: {}. {prove}See: tarbac status",
            parts.join("; ")
        ));
    }
}

/// The first role that is withheld and why. One that the user has outgrown is not missed, nor one
/// that asks for its proof or its approval when it is used.
pub fn withheld(principal: &Principal, decision: &Decision) -> Option<String> {
    let is_outgrown = |role: &RoleDecision| {
        let nearest = reason::nearest_interval(role, decision.trust);
        role.status == Status::OutsideInterval
            && nearest.is_some_and(|range| decision.trust.exceeds(range.high))
    };
    let mut missed = (decision.withheld())
        .filter_map(|name| decision.roles.get_key_value(name))
        .filter(|(_, role)| {
            !is_outgrown(role)
                && !matches!(
                    role.status,
                    Status::NeedsProof(_) | Status::NeedsApproval(_)
                )
        });
    let (name, role) = missed.next()?;
    let why = reason::role(name, role, &principal.assessment);
    let others: Vec<&str> = missed.map(|(name, _)| name.as_str()).collect();
    Some(if others.is_empty() {
        format!("withheld: {why}")
    } else {
        format!("withheld: {why}; also {}", others.join(", "))
    })
}
