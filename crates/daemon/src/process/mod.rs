//! The daemon as a process: its lock and pid file, its threads and its heap.

pub mod heap;
mod instance;
mod threads;

pub use instance::{Instance, detach};
pub use threads::spawn;
