//! Who is checked at all, and what holds when that cannot be decided.

use pam::module::PamHandle;
use tarbac_host::{Error, State, log};
use tarbac_model::Host;

use super::gate;
use crate::call::{self, Access, Call, Program, privilege};
use crate::door;

/// With no policy to go by, the default gates refuse everyone but root.
pub fn access_in_doubt(pamh: &PamHandle) -> Access {
    let is_user_invoked = privilege::is_root() && privilege::real_uid() != 0;
    if is_user_invoked && Host::default().gates(&call::service(pamh)) {
        Access::Denied
    } else {
        Access::Allowed
    }
}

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
                && door::check_account(call, &state) == Access::Denied =>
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
            access_in_doubt(call.pamh),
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
