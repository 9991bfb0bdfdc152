//! Open sessions and the roles held in them: a directory per session, a note per hold.
//!
//! A process belongs to the session that has its audit session id. Where the kernel gives none of
//! its own, it belongs to the session whose leader it descends from.

mod context;
pub mod door;
mod holders;
pub mod mark;
mod members;
pub mod reaper;
mod registry;
pub mod reserve;
mod session;

pub use context::{SessionContext, has_suspect_session};
pub use holders::Holders;
pub use members::Members;
pub use registry::Sessions;
pub use session::{Hold, HoldKind, Session};
