//! PAM's configuration as libpam reads it, and where the module belongs in it.

mod config;
pub(crate) mod door;
mod edit;
mod insert;
mod masking;
mod placement;
mod rule;
mod stack;
mod strict;
#[cfg(test)]
mod tests;

pub use config::{Config, DIRECTORY, Files};
pub(crate) use edit::{add_helper_service, unwire, wire};
pub use masking::{Masking, masking_lines};
pub use placement::{Fault, faults, services};
pub use rule::Kind;
pub(crate) use strict::require_library;
pub use strict::skippable;

/// The module's file name.
pub const MODULE: &str = "pam_tarbac.so";
