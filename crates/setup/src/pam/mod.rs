//! PAM's configuration as libpam reads it, and where the module belongs in it.

mod config;
pub(crate) mod door;
mod edit;
mod insert;
mod masking;
mod passwd;
mod placement;
mod rule;
mod stack;
mod strict;
#[cfg(test)]
mod tests;
pub(crate) mod vendor;

pub use config::{Config, DIRECTORY, Files};
pub(crate) use edit::{add_helper_service, unwire, wire};
pub use masking::{Masking, masking_lines};
pub use passwd::misses_directory_passwords;
pub(crate) use passwd::notice_directory_passwords;
pub use placement::{Fault, faults, services};
pub use rule::Kind;
pub(crate) use strict::require_library;
pub use strict::skippable;
pub use vendor::outdated_copies;

/// The module's file name.
pub const MODULE: &str = "pam_tarbac.so";
