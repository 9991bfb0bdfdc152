//! The module's `unsafe`, but for its entry points: what pam-bindings does not wrap.

mod end;
mod handle;
mod watch;

pub use end::on_success;
pub use handle::{environment, is_dialogue, memory, set_environment};
pub use watch::{AuthResult, Observer, watch};
