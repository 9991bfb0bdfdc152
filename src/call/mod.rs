//! What every hook has to work with: the call, the calling program and its process.

mod access;
mod arguments;
mod command;
mod guard;
mod hook;
mod memory;
pub mod privilege;
mod program;

pub use access::Access;
pub use arguments::{Arguments, Door};
pub use command::attempt;
pub use guard::guarded;
pub use hook::{Call, invoker, is_brokered, service, user, user_name};
pub use memory::Memory;
pub use program::Program;
