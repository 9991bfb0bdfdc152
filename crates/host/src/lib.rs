//! This host's policy, records and sessions.
//!
//! All of it is plain files that root owns, so that a login can decide and report with no daemon
//! running. Nothing here takes a lock: a user can stop their own `su` at any instruction.
#![forbid(unsafe_code)]
#![cfg_attr(
    not(test),
    deny(
        clippy::unwrap_used,
        clippy::expect_used,
        clippy::panic,
        clippy::indexing_slicing
    )
)]

mod decide;
mod deprecated;
mod error;
mod formats;
pub mod missing;
mod os;
mod paths;
mod policy;
pub mod requests;
pub mod sessions;
pub mod spool;

pub use decide::{Claim, EvaluatedLogin, Failures, Principal, SharedReads, State, Verdict, peers};
#[allow(deprecated)]
pub use deprecated::{KeptState, Seat, Standpoint, sweep};
pub use error::{Error, Result};
pub use formats::stored;
pub use os::identity::Identity;
pub use os::{clock, identity, key_files, key_lines, log, process, roads, ssh_keys};
pub use paths::Paths;
pub use policy::{PolicyStore, Remembered};
pub use sessions::{SessionContext, has_suspect_session};
pub use spool::{attempts, records};
