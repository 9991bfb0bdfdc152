//! Who is checked at all.

use tarbac_host::{Error, State, log};

use super::{gate, in_doubt, suspension};
use crate::call::{Access, Call, Program, privilege};
use crate::door;

pub fn check(call: &mut Call) -> Access {
    if call.is_brokered() {
        call.program = Program::Background;
    }
    if call.program == Program::Nested && privilege::real_uid() == 0 {
        return Access::Allowed;
    }
    let (access, cause) = match State::open(&call.paths) {
        Ok(state)
            if call.program == Program::Login
                && (suspension::check(call, &state) == Access::Denied
                    || door::check_account(call, &state) == Access::Denied) =>
        {
            return Access::Denied;
        }
        Ok(state) if !state.policy.host().gates(&call.service) => return Access::Allowed,
        Ok(state) => match gate::pass(call, &state) {
            Ok(access) => return access,
            Err(cause) if state.is_enforcing() => (Access::Denied, cause),
            Err(cause) => (Access::Allowed, cause),
        },
        Err(cause) => (
            in_doubt::access(call.pamh, &call.paths),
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
