//! Commands that check, explain and edit a policy.

pub mod check;
pub mod edit;
pub mod explain;
