//! The auth hook: reports each password that was submitted, by the whole stack's result.

mod at_login;
mod in_session;
mod sessionless;
mod watch;

pub use in_session::is_in_suspect_session;
pub use sessionless::{forgive_typos, right_password, unlocked};
pub use watch::watch;
