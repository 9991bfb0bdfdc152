//! The one thread that writes the database and the snapshots. It sleeps until there is work.

mod database;
mod event_loop;
mod expiries;
mod fold;
mod housekeeping;
mod jobs;
mod shards;
mod snapshots;
mod state;
mod tampering;
mod transaction;

pub use event_loop::run;
pub use jobs::{Handle, JobQueue};
pub use shards::has_old_note;
pub use state::Writer;
pub use transaction::Transaction;
