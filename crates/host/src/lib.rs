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

pub mod attempts;
mod brief;
mod claim;
pub mod clock;
mod entries;
mod error;
mod gate;
pub mod identity;
mod index;
mod kept;
pub mod log;
mod paths;
pub mod peers;
mod policy_store;
pub mod process;
mod reading;
pub mod records;
mod row;
mod seat;
pub mod sessions;
pub mod spool;
mod standpoint;
pub mod stored;
pub mod sweep;
mod vacancy;
mod waiting;

pub use claim::Claim;
pub use error::{Error, Result};
pub use gate::Verdict;
pub use identity::Identity;
pub use kept::KeptState;
pub use paths::Paths;
pub use policy_store::PolicyStore;
pub use seat::{Seat, has_suspect_session};
pub use standpoint::{Standpoint, State};
