//! `pam_tarbac.so`: activates roles as Unix groups, gates services and reports events.
//!
//! No hook ever returns success, so the module cannot stand in for a password. The only thing
//! that it can say is `PAM_PERM_DENIED`, at a gate.
#![cfg_attr(
    not(test),
    deny(
        clippy::unwrap_used,
        clippy::expect_used,
        clippy::panic,
        clippy::indexing_slicing
    )
)]

mod arrival;
mod attempt;
mod call;
#[allow(unsafe_code)]
mod ffi;
mod gate;
mod judgement;
mod notice;
mod password;
mod peer;
mod planted;
mod privilege;
mod session;
mod sessionless;

use std::ffi::CStr;
use std::panic::{AssertUnwindSafe, catch_unwind};

use pam::constants::{PAM_DELETE_CRED, PAM_REINITIALIZE_CRED, PamFlag, PamResultCode};
use pam::module::{PamHandle, PamHooks};
use tarbac_host::{Error, Result, clock, log, sweep};

use call::Call;
use gate::Passage;

/// The daemon forgets ended sessions. One logout in this many sees whether it does.
const LOGOUTS_PER_SWEEP: u32 = 256;

struct Tarbac;

impl PamHooks for Tarbac {
    fn sm_authenticate(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        step_in(pamh, &args, flags, attempt::watch)
    }

    fn sm_setcred(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        let is_unlock = flags & PAM_REINITIALIZE_CRED != 0;
        if flags & PAM_DELETE_CRED != 0 || !(is_unlock || session::is_open(pamh)) {
            return PamResultCode::PAM_IGNORE;
        }
        step_in(pamh, &args, flags, |call| {
            session::grant_again(call)?;
            if is_unlock {
                sessionless::unlocked(call)?;
            }
            Ok(())
        })
    }

    fn acct_mgmt(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        // Should the gate itself fail, su and sudo stay shut and logins stay open.
        let mut passage = Passage::when_in_doubt(pamh);
        step_in(pamh, &args, flags, |call| {
            passage = gate::check(call);
            Ok(())
        });
        match passage {
            Passage::Open => PamResultCode::PAM_IGNORE,
            Passage::Shut => PamResultCode::PAM_PERM_DENIED,
        }
    }

    fn sm_open_session(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        step_in(pamh, &args, flags, session::open)
    }

    fn sm_close_session(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        if session::close(pamh) && clock::one_time_in(LOGOUTS_PER_SWEEP) {
            step_in(pamh, &args, flags, |call| {
                sweep::unless_attended(&call.paths, clock::now(&call.paths))
            });
        }
        PamResultCode::PAM_IGNORE
    }

    fn sm_chauthtok(pamh: &mut PamHandle, args: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        step_in(pamh, &args, flags, password::changed)
    }
}

/// Runs a hook. A caller without root, such as a screen locker, is left alone.
fn step_in(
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

/// Whatever goes wrong goes to the log, and never to the caller's stderr or up its stack.
fn guarded(work: impl FnOnce() -> Result<()>) {
    static QUIET: std::sync::Once = std::sync::Once::new();
    QUIET.call_once(|| std::panic::set_hook(Box::new(|bug| log::error(&bug.to_string()))));
    let _room = privilege::DescriptorRoom::make();
    let outcome = catch_unwind(AssertUnwindSafe(work));
    if let Err(cause) = outcome.unwrap_or_else(|_| Err(Error::new("a hook was cut short"))) {
        log::error(&cause.to_string());
    }
}
