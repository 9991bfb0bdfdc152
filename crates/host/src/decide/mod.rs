//! From a login or a process to a decision: gathers what the model takes as arguments.

mod added_keys;
mod claim;
mod directory;
mod gate;
mod group_entries;
mod login;
pub mod peers;
mod principal;
mod proof;
mod shared;
mod state;

pub use claim::Claim;
pub use gate::Verdict;
pub use login::{EvaluatedLogin, Failures};
pub use principal::Principal;
pub use shared::SharedReads;
pub use state::State;
