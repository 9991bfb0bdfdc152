//! Gives the process the groups of its roles, and logs the decision.

use tarbac_host::sessions::{Hold, HoldKind};
use tarbac_host::{Principal, Result, State, log};
use tarbac_model::{Decision, reason};

use super::{groups, notice};
use crate::arrival;
use crate::call::Call;

pub fn grant(
    call: &Call,
    state: &State,
    principal: &Principal,
    decision: &Decision,
    hold: &Hold,
) -> Result<()> {
    let list = |roles: &mut dyn Iterator<Item = &str>| roles.collect::<Vec<_>>().join(",");
    let is_suspect = principal.assessment.is_suspect();
    let write = if is_suspect { log::warning } else { log::info };
    let is_login = hold.kind == HoldKind::Login;
    write(&log::fields(&[
        ("event", if is_login { "login" } else { "switch" }),
        ("user", &principal.who.name),
        ("service", &call.service),
        ("from", &principal.context.facts.place.to_string()),
        ("method", principal.context.facts.method.name()),
        ("trust", &reason::figure(principal.assessment.trust)),
        ("suspect", if is_suspect { "yes" } else { "no" }),
        ("active", &list(&mut decision.active())),
        ("withheld", &list(&mut decision.withheld())),
        ("mode", state.mode_name()),
        (
            "reason",
            &notice::withheld(principal, decision).unwrap_or_default(),
        ),
        ("credential", &principal.credential_name()),
        (
            "proved",
            if principal.context.proof.time().is_some() {
                "yes"
            } else {
                "no"
            },
        ),
    ]));
    arrival::note_session();
    let gids: Vec<u32> = hold.roles.values().flatten().copied().collect();
    groups::hold_only(call, &gids)?;
    call.memory.get().granted = Some(gids);
    Ok(())
}

pub fn grant_again(call: &mut Call) -> Result<()> {
    let granted = call.memory.get().granted.clone();
    groups::hold_only(call, &granted.unwrap_or_default())
}
