//! The account hook: the door where PAM can ask, and then the gate.

mod gate;
mod hook;
pub mod in_doubt;
mod probe;
mod record;
pub mod sshd_gate;
mod suspension;

pub use hook::check;
