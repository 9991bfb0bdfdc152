//! What the operating system knows and does: files, processes, users, the clock and the log.

pub mod clock;
pub(crate) mod files;
pub mod identity;
pub mod key_files;
pub mod key_lines;
pub mod log;
pub mod process;
pub mod roads;
pub mod ssh_keys;
pub(crate) mod unique;
