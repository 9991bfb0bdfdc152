//! The account hook: the door where PAM can ask, and then the gate.

mod gate;
mod hook;
mod record;

pub use hook::{access_in_doubt, check};
