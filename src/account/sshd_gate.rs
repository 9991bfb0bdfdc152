//! A gate on sshd, for a key login. sshd names the key only when the session opens, so the gate
//! waits for the door's line there.

use tarbac_host::{EvaluatedLogin, Identity, Result, State};
use tarbac_model::Method;

use super::gate;
use crate::arrival::{self, Stage};
use crate::call::{Access, Call};
use crate::{door, ffi};

/// Says whether the gate has been put off.
pub fn put_off(call: &Call, state: &State, who: &Identity) -> bool {
    let awaits_key = || {
        let login = arrival::login(call, who, Stage::Account);
        login.key.is_none() && matches!(login.method, Method::Publickey | Method::Multiple)
    };
    // keyboard-interactive runs this hook in a child, which would take the debt with it.
    let is_put_off = state.is_enforcing()
        && !ffi::is_dialogue(call.pamh)
        && arrival::is_ssh(call.pamh, &call.service)
        && awaits_key()
        && door::follows(call);
    call.memory.get().gate_is_due = is_put_off;
    is_put_off
}

/// A gate stays due until it is passed, so that a fault leaves it shut.
pub fn catch_up(call: &Call, state: &State, login: &EvaluatedLogin) -> Result<Access> {
    if !call.memory.get().gate_is_due {
        return Ok(Access::Allowed);
    }
    let access = gate::pass_login(call, state, login)?;
    call.memory.get().gate_is_due = access == Access::Denied;
    Ok(access)
}
