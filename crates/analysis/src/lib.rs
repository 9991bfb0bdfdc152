//! What a policy means: its faults, its changes, who has what, and what would turn a no into a yes.
//!
//! Nothing here does I/O. What the host knows of users and groups comes in as [`Accounts`].
#![forbid(unsafe_code)]

mod accounts;
mod changes;
mod check;
mod people;
mod reach;
mod remedy;
pub mod review;
mod visits;
pub mod words;

pub use accounts::{Account, Accounts, Group};
pub use changes::{Change, Direction, changes};
pub use check::{Finding, Level, check, check_located};
pub use reach::{best_standing, settled_standing};
pub use remedy::{Step, remedy_for_permission, remedy_for_role, remedy_in_session};
pub use visits::Visits;
