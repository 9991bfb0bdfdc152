//! The answer when nothing can be decided: every gate stays shut, and root still gets through.

use pam::module::PamHandle;
use tarbac_host::{Paths, Remembered, clock};
use tarbac_model::{ESCALATING_SERVICES, Host, Mode, base_service};

use crate::call::{self, Access, Program, privilege};

/// Reads no file, and so is what holds when even [`access`] fails.
pub fn access_by_name(pamh: &PamHandle) -> Access {
    let service = call::service(pamh);
    let is_known = ESCALATING_SERVICES.contains(&base_service(&service));
    shut_if(is_known && !is_roots_own(pamh, &service))
}

/// By the gates of the last policy that compiled. su and sudo stay shut whatever that said.
pub fn access(pamh: &PamHandle, paths: &Paths) -> Access {
    let service = call::service(pamh);
    let remembered = Remembered::read(paths).filter(|_| !Host::default().gates(&service));
    let Some(Remembered { host, .. }) = remembered else {
        return access_by_name(pamh);
    };
    let is_exempt = || {
        let subject = match Program::of(&service) {
            Program::Nested if !call::is_brokered(&service) => call::invoker().ok(),
            _ => call::user(pamh).ok().flatten(),
        };
        subject.is_some_and(|who| who.uid == 0 || host.exempt.contains(&who.name))
    };
    let is_enforced = host.gates(&service) && host.mode_at(clock::now(paths)) == Mode::Enforcing;
    shut_if(is_enforced && !is_roots_own(pamh, &service) && !is_exempt())
}

fn is_roots_own(pamh: &PamHandle, service: &str) -> bool {
    match Program::of(service) {
        Program::Nested if !call::is_brokered(service) => privilege::real_uid() == 0,
        _ => call::user_name(pamh) == Some("root"),
    }
}

fn shut_if(is_shut: bool) -> Access {
    match is_shut {
        true => Access::Denied,
        false => Access::Allowed,
    }
}
