//! The six functions that libpam calls, and the hook that each runs.

use std::ffi::CStr;

use pam::constants::{PAM_DELETE_CRED, PAM_REINITIALIZE_CRED, PamFlag, PamResultCode};
use pam::module::{PamHandle, PamHooks};
use tarbac_host::Result;

use crate::account::in_doubt;
use crate::call::{Access, Arguments, Call, Memory, guarded, privilege};
use crate::{account, auth, door, ffi, password, session};

struct Tarbac;

pam::pam_hooks!(Tarbac);

impl PamHooks for Tarbac {
    fn sm_authenticate(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        decide(
            pamh,
            &args,
            flags,
            Access::Allowed,
            |call| match door::ask_first(call) {
                Access::Allowed => auth::watch(call).map(|()| Access::Allowed),
                Access::Denied => Ok(Access::Denied),
            },
        )
    }

    fn sm_setcred(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        if flags & PAM_DELETE_CRED != 0 {
            return PamResultCode::PAM_IGNORE;
        }
        run(pamh, &args, flags, |call| {
            session::grant_again(call)?;
            if flags & PAM_REINITIALIZE_CRED != 0 {
                auth::unlocked(call)?;
            }
            Ok(())
        })
    }

    fn acct_mgmt(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        let mut checked = None;
        run(pamh, &args, flags, |call| {
            checked = Some(account::check(call));
            Ok(())
        });
        checked.unwrap_or_else(|| after_fault(pamh, &args)).into()
    }

    fn sm_open_session(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        let answer = decide(pamh, &args, flags, Access::Allowed, session::open);
        match ffi::memory::<Memory>(pamh).is_ok_and(|memory| memory.get().gate_is_due) {
            true => Access::Denied.into(),
            false => answer,
        }
    }

    fn sm_close_session(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        run(pamh, &args, flags, session::close)
    }

    fn sm_chauthtok(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        run(pamh, &args, flags, password::changed)
    }
}

/// The account hook has failed or panicked, or its program has no root and is left alone.
fn after_fault(pamh: &PamHandle, args: &[&CStr]) -> Access {
    if !privilege::is_root() {
        return Access::Allowed;
    }
    let mut access = in_doubt::access_by_name(pamh);
    guarded(|| {
        access = in_doubt::access(pamh, &Arguments::parse(args).paths);
        Ok(())
    });
    access
}

/// Runs a hook that refuses nothing.
fn run(
    pamh: &mut PamHandle,
    args: &[&CStr],
    flags: PamFlag,
    hook: impl FnOnce(&mut Call) -> Result<()>,
) -> PamResultCode {
    decide(pamh, args, flags, Access::Allowed, |call| {
        hook(call).map(|()| Access::Allowed)
    })
}

/// `access` is the answer if the hook fails. A program without root, such as a screen locker, is
/// left alone.
fn decide(
    pamh: &mut PamHandle,
    args: &[&CStr],
    flags: PamFlag,
    mut access: Access,
    hook: impl FnOnce(&mut Call) -> Result<Access>,
) -> PamResultCode {
    if privilege::is_root() {
        guarded(|| {
            access = hook(&mut Call::new(pamh, args, flags)?)?;
            Ok(())
        });
    }
    access.into()
}
