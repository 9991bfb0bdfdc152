//! `tarbac enable` and `tarbac disable`.
//!
//! The new PAM files are worked out and checked in memory ([`pam`]) before one is written.

mod auth_update;
mod backup;
mod change;
mod daemon;
pub mod door;
mod groups;
pub mod pam;
mod plan;
mod probe;
mod process;
pub mod selinux;
mod switch;
mod trial;

pub use change::{Change, put};
pub use probe::{Gate, PROBE_USER, probe_gate};
pub use process::{detach, tool};
pub use switch::{
    HELPER, Needs, Report, SHIPPED_POLICY, disable, enable, enable_with_door,
    install_shipped_policy,
};
