//! The module's `unsafe`, but for its entry points: what pam-bindings does not wrap.

mod handle;
mod watch;

pub use handle::{environment, memory};
pub use watch::{AuthResult, Observer, watch};
