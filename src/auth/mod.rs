//! The auth hook: reports each password that was submitted, by the whole stack's result.

mod at_login;
mod in_session;
mod sessionless;
mod verdict;
mod watch;

pub use in_session::is_session_in_doubt;
pub use sessionless::{conclude_without_session, forgive_typos, unlocked};
pub use watch::watch;
