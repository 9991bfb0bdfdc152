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
    let mut decision = principal.decide();
    // A gate records the role itself when it is passed.
    if !state.policy.host().gates(service) {
        set_aside_unrecorded(&principal, &mut decision);
    }
    let gids = &asker.process.gids;
    let verdict = state.check_access(&principal, &decision, gids, service, request)?;
    Ok(match verdict {
        Verdict::Allowed { role } => Response::Allowed { role: Some(role) },
        Verdict::Refused { reason } => Response::Refused(reason),
    })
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
