//! What every hook has to work with: the call, the calling program and its process.

mod access;
mod arguments;
mod guard;
mod hook;
mod memory;
pub mod privilege;
mod program;

pub use access::Access;
pub use arguments::Door;
pub use guard::guarded;
pub use hook::{Call, invoker, service, user};
pub use memory::Memory;
pub use program::Program;
