//! `tarbac trust suspend --logins`.

use tarbac_host::{Result, State, log};

use crate::arrival;
use crate::call::{Access, Call};

/// A fault admits the login, which then gets no roles.
pub fn check(call: &Call, state: &State) -> Access {
    decide(call, state).unwrap_or(Access::Allowed)
}

fn decide(call: &Call, state: &State) -> Result<Access> {
    let Some(who) = call.user()?.filter(|who| !state.is_exempt(who)) else {
        return Ok(Access::Allowed);
    };
    if !state.refuses_logins(&who)? {
        return Ok(Access::Allowed);
    }
    let (result, access) = match state.is_enforcing() {
        true => ("refused", Access::Denied),
        false => ("would-refuse", Access::Allowed),
    };
    let from = arrival::remote_host(call.pamh).unwrap_or_default();
    log::warning(&log::fields(&[
        ("event", "suspended-login"),
        ("result", result),
        ("user", &who.name),
        ("service", &call.service),
        ("from", &from),
    ]));
    if access == Access::Denied {
        call.explain_refusal("tarbac: an admin has suspended this account's logins");
    }
    Ok(access)
}
