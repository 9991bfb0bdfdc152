//! Commands that change another user's trust or lend them a role.

pub mod delegate;
mod obstacle;
pub mod trust;
