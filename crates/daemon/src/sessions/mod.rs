//! Open sessions: reaping those that have ended, and revoking the roles that the others have lost.

mod kill;
pub mod lookups;
pub mod loss;
mod open;
mod reap;
mod revoker;
pub mod terminal;
mod victims;
pub mod wakeup;

pub use open::open_sessions;
pub use reap::reap;
pub use revoker::Revoker;
