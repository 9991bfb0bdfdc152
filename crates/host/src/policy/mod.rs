//! The policy in force: compiled once for each edit, and read a user at a time.

mod cache;
mod compile;
mod entries;
mod remembered;
mod stamps;

pub use cache::PolicyStore;
pub use remembered::Remembered;
