//! The policy in force: compiled once for each edit, and read a user at a time.

mod cache;
mod compile;
mod entries;
mod memberships;
mod remembered;
mod stamps;

pub use cache::PolicyStore;
pub(crate) use memberships::{Membership, with_trust_in_doubt};
pub use remembered::Remembered;
