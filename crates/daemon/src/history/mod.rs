//! What the daemon learns without the module: from old logs, the journal and /etc/passwd.

mod blame;
mod entries;
pub mod import;
pub mod journal;
pub mod passwd;
pub mod succession;
