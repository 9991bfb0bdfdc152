//! `pam_tarbac.so`: activates roles as Unix groups, gates services and reports events.
//!
//! No hook ever returns success, so the module cannot stand in for a password. The only thing
//! that it can say is `PAM_PERM_DENIED`, at a gate or at the door.
#![cfg_attr(
    not(test),
    deny(
        clippy::unwrap_used,
        clippy::expect_used,
        clippy::panic,
        clippy::indexing_slicing
    )
)]

mod account;
mod arrival;
mod auth;
mod call;
mod door;
#[allow(unsafe_code)]
mod entry;
#[allow(unsafe_code)]
mod ffi;
mod password;
mod session;
