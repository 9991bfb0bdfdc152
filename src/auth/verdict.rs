//! What a stack's result says about the password that was given.

use tarbac_host::Identity;

use crate::ffi::AuthResult;

/// A directory that is down leaves only its own users' passwords unchecked. pam_unix has turned
/// down a local one before the directory was asked.
pub fn verdict(result: AuthResult, who: impl FnOnce() -> Option<Identity>) -> AuthResult {
    let is_local = |who: Identity| who.shadow_hash().is_some_and(|hash| hash.starts_with(b"$"));
    match result {
        AuthResult::Undecided if who().is_some_and(is_local) => AuthResult::Rejected,
        other => other,
    }
}
