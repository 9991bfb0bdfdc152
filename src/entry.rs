//! The six functions that libpam calls, and the hook that each runs.

use std::ffi::CStr;

use pam::constants::{PAM_DELETE_CRED, PAM_REINITIALIZE_CRED, PamFlag, PamResultCode};
use pam::module::{PamHandle, PamHooks};
use tarbac_host::Result;

use crate::account::{self, Access};
use crate::call::{Call, guarded, privilege};
use crate::{auth, password, session};

struct Tarbac;

pam::pam_hooks!(Tarbac);

impl PamHooks for Tarbac {
    fn sm_authenticate(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        run(pamh, &args, flags, auth::watch)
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
        // Should the gate itself fail, su and sudo stay shut and logins stay open.
        let mut access = Access::when_in_doubt(pamh);
        run(pamh, &args, flags, |call| {
            access = account::check(call);
            Ok(())
        });
        match access {
            Access::Allowed => PamResultCode::PAM_IGNORE,
            Access::Denied => PamResultCode::PAM_PERM_DENIED,
        }
    }

    fn sm_open_session(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        run(pamh, &args, flags, session::open)
    }

    fn sm_close_session(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        run(pamh, &args, flags, session::close)
    }

    fn sm_chauthtok(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        run(pamh, &args, flags, password::changed)
    }
}

/// A program without root, such as a screen locker, is left alone.
fn run(
    pamh: &mut PamHandle,
    args: &[&CStr],
    flags: PamFlag,
    hook: impl FnOnce(&mut Call) -> Result<()>,
) -> PamResultCode {
    if privilege::is_root() {
        guarded(|| hook(&mut Call::new(pamh, args, flags)?));
    }
    PamResultCode::PAM_IGNORE
}
