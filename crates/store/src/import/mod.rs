//! Learning from logs, in two stages.
//!
//! [`stage`] reads the logs into a file of its own, at its own pace. Only if all went well does
//! the daemon [`Merge`] that file into the database, in short steps between its other work.

mod known;
mod merge;
mod stage;
mod staging_file;
mod summary;

pub use merge::{Changed, Merge};
pub use stage::{Staged, options, stage};
pub use staging_file::directory;
pub use summary::Summary;
