//! The door: sshd set up so that a login which is held can be asked for a code.
//!
//! Two PAM lines ask and hold, and a drop-in has sshd offer keyboard-interactive as a first step.
//! sshd's own reading of a copy of its configuration shows beforehand that nobody new gets in.

mod config;
mod contexts;
mod drop_in;
mod listener;
mod mode;
mod plan;
mod probe;
mod proof;
mod settings;
mod state;
mod switch;
#[cfg(test)]
mod tests;

pub use config::DROP_IN;
pub(crate) use config::named_pam_services;
pub use mode::Mode;
pub(crate) use plan::Plan;
pub use plan::Report;
pub use state::{State, state};
pub(crate) use switch::{put_up, take_down};
