//! What the daemon learns without the module: from old logs, the journal and /etc/passwd.

mod blame;
pub mod import;
pub mod journal;
pub mod passwd;
