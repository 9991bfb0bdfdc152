//! The one thread that writes the database and the snapshots. It sleeps until there is work.

mod database;
mod event_loop;
mod expiries;
mod fold;
mod housekeeping;
mod jobs;
mod shard;
mod shards;
mod snapshots;
mod state;
mod tampering;
mod transaction;
mod unreadable;

pub use event_loop::run;
pub use jobs::{Handle, JobQueue};
pub use shard::Shard;
pub use state::Writer;
pub use transaction::Transaction;
