//! What opening and closing a session means for each kind of program.

use std::os::unix::process::parent_id;

use tarbac_host::sessions::{HoldKind, Sessions, reaper};
use tarbac_host::{Claim, Identity, Result, SessionContext, State, clock};

use super::grant::grant;
use super::groups;
use super::login::log_in;
use crate::arrival;
use crate::call::{Access, Call, Program};

/// The daemon forgets ended sessions. One logout in this many sees whether it does.
const LOGOUTS_PER_REAPING: u32 = 256;

pub fn open(call: &mut Call) -> Result<Access> {
    // A stack may name the module twice. The second call must leave the groups for setcred.
    if call.memory.get().granted.is_some() {
        return Ok(Access::Allowed);
    }
    call.memory.get().granted = Some(Vec::new());
    groups::hold_only(call, &[])?;
    let sessions = Sessions(&call.paths);
    // `login` started from a shell is no arrival at the console.
    let is_started_from_a_session = || {
        arrival::remote_host(call.pamh).is_none()
            && (sessions.of_process(parent_id())).is_ok_and(|session| session.is_some())
    };
    match call.program {
        Program::Background => {
            // A job that inherits its audit id must not pass for the session that started cron.
            sessions.fresh_audit_session();
        }
        Program::Login if !is_started_from_a_session() => {
            // Should the hook be cut short, setcred still marks the session.
            call.memory.get().is_suspect = true;
            if let Some(who) = call.user()? {
                return log_in(call, &who);
            }
        }
        Program::Login | Program::Nested => {
            if let Some(target) = call.target()? {
                become_user(call, &target)?;
            }
        }
    }
    Ok(Access::Allowed)
}

/// su, sudo and runuser give the target's roles, in the circumstances of the session they run in.
fn become_user(call: &Call, target: &Identity) -> Result<()> {
    let state = State::open(&call.paths)?;
    let context = SessionContext::of_process(&call.paths, std::process::id(), target, state.now)?;
    let claim = Claim {
        until: context.activation.as_ref().and_then(|hold| hold.until),
        ..Claim::new(HoldKind::Nested)
    };
    let mut principal = state.principal(target, context.at_service(&call.service))?;
    let (decision, hold) = state.take_roles(&mut principal, &claim)?;
    grant(call, &state, &principal, &decision, &hold)
}

/// The record stays: a session ends when its last process does, which may be long after this or
/// without it.
pub fn close(call: &mut Call) -> Result<()> {
    let was_open = call.memory.get().granted.take().is_some();
    groups::give_back(call)?;
    if was_open && clock::one_time_in(LOGOUTS_PER_REAPING) {
        reaper::unless_attended(&call.paths, clock::now(&call.paths))?;
    }
    Ok(())
}
