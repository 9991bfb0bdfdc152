//! The six functions that libpam calls, and the hook that each runs.

use std::ffi::CStr;

use pam::constants::{PAM_DELETE_CRED, PAM_REINITIALIZE_CRED, PamFlag, PamResultCode};
use pam::module::{PamHandle, PamHooks};
use tarbac_host::Result;

use crate::call::{Access, Call, guarded, privilege};
use crate::{account, auth, door, password, session};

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
            session::mark_if_suspect(call);
            session::grant_again(call)?;
            if flags & PAM_REINITIALIZE_CRED != 0 {
                auth::unlocked(call)?;
            }
            Ok(())
        })
    }

    fn acct_mgmt(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        // Should the gate itself fail, su and sudo stay shut and logins stay open.
        let in_doubt = account::access_in_doubt(pamh);
        decide(pamh, &args, flags, in_doubt, |call| {
            Ok(account::check(call))
        })
    }

    fn sm_open_session(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        decide(pamh, &args, flags, Access::Allowed, session::open)
    }

    fn sm_close_session(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        run(pamh, &args, flags, session::close)
    }

    fn sm_chauthtok(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        run(pamh, &args, flags, password::changed)
    }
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
