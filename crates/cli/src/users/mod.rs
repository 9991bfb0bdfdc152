//! Commands that change another user's trust or lend them a role.

pub mod delegate;
pub mod trust;
