//! The module's only `unsafe`: its entry points, and what pam-bindings does not wrap.

mod groups;
mod handle;
mod watch;

pub use groups::supplementary_groups;
pub use handle::{environment, memory, memory_if_made};
pub use watch::{Observer, Verdict, watch};

use crate::Tarbac;

pam::pam_hooks!(Tarbac);
