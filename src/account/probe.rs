//! `tarbac doctor` tries each gate. A probe is always refused, and leaves no trace.

use tarbac_host::{Identity, Result, SessionContext, State, Verdict};
use tarbac_libpam::probe;

use crate::call::{Access, Call};
use crate::ffi;

pub fn is_probe(call: &Call) -> bool {
    ffi::environment(call.pamh, probe::VARIABLE).is_some()
}

/// Tells what enforcing says to `who` outside any session.
pub fn answer(call: &Call, state: &State, who: &Identity, request: &str) -> Result<Access> {
    let context = SessionContext::off_record(&state.paths, who)?.at_service(&call.service);
    let principal = state.principal(who, context)?;
    let verdict =
        state.check_access(&principal, &principal.decide(), &[], &call.service, request)?;
    call.explain_refusal(match verdict {
        Verdict::Allowed { .. } => probe::WOULD_ALLOW,
        Verdict::Refused { .. } => probe::WOULD_REFUSE,
    });
    Ok(Access::Denied)
}
