//! The paper's access check, for the calling process.

use tarbac_host::{Principal, Result, Verdict};
use tarbac_model::{Decision, SeparationKind, Status};

use crate::Response;
use crate::asker::Asker;

pub fn check(asker: &Asker, service: &str, request: &str) -> Result<Response> {
    let state = asker.state;
    if state.is_exempt(&asker.who) {
        return Ok(Response::Allowed { role: None });
    }
    let principal = state.principal(&asker.who, asker.context()?.at_service(service))?;
    let (decision, verdict) = judge(asker, &principal, service, request)?;
    Ok(match verdict {
        Verdict::Allowed { role } => Response::Allowed { role: Some(role) },
        Verdict::Refused { reason } => {
            let advice = advice(asker, &principal, &decision, service, request)?;
            Response::Refused(reason + &advice.map_or(String::new(), |text| format!(". {text}")))
        }
    })
}

fn judge(
    asker: &Asker,
    principal: &Principal,
    service: &str,
    request: &str,
) -> Result<(Decision, Verdict)> {
    let (state, mut decision) = (asker.state, principal.decide());
    // A gate records the role itself when it is passed.
    if !state.policy.host().gates(service) {
        set_aside_unrecorded(principal, &mut decision);
    }
    let verdict =
        state.check_access(principal, &decision, &asker.process.gids, service, request)?;
    Ok((decision, verdict))
}

/// The quickest way to a yes, unless the refusal has named it.
fn advice(
    asker: &Asker,
    principal: &Principal,
    decision: &Decision,
    service: &str,
    request: &str,
) -> Result<Option<String>> {
    let roles = &principal.policy.roles;
    let permits = |name: &str| roles.get(name).is_some_and(|r| r.permits(service, request));
    let at_hand = |decision: &Decision| {
        let mut roles = decision.roles.iter().filter(|(name, _)| permits(name));
        let role = roles.find(|(_, r)| matches!(r.status, Status::Active | Status::Available));
        role.map(|(name, _)| name.clone())
    };
    if principal.can_prove_here() {
        // Off the record there is no session to keep a proof in.
        let run = match principal.context.session {
            Some(_) => "Run",
            None => "Log in, and run there",
        };
        let (proved, verdict) = judge(asker, &principal.if_proved(), service, request)?;
        if matches!(verdict, Verdict::Allowed { .. }) {
            return Ok(Some(format!("{run}: tarbac prove")));
        }
        if let (None, Some(role)) = (at_hand(decision), at_hand(&proved))
            && proved.status(&role) == Some(&Status::Available)
        {
            return Ok(Some(format!("{run}: tarbac activate {role}")));
        }
    }
    let remedy = (principal.remedy(permits)).filter(|_| at_hand(decision).is_none());
    Ok(remedy.map(|remedy| format!("To get the role, {remedy}")))
}

/// Other sessions cannot see a role that no hold records, and could use its opposite meanwhile.
/// Asking records nothing, so such a role has to be activated first.
fn set_aside_unrecorded(principal: &Principal, decision: &mut Decision) {
    let rules = principal.policy.separations.iter();
    for rule in rules.filter(|rule| rule.kind == SeparationKind::User) {
        let mut sides: Vec<_> = (decision.roles.iter_mut())
            .filter(|(name, _)| rule.roles.contains_key(*name))
            .collect();
        if sides.len() < 2 {
            continue;
        }
        for (name, outcome) in &mut sides {
            if outcome.status == Status::Active && !principal.holdings.in_session.contains(*name) {
                outcome.status = Status::Available;
            }
        }
    }
}
