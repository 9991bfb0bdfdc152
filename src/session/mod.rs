//! The session hooks: put a session on record, decide its roles, grant their groups.
//!
//! Roles are decided when the session opens, because only then has sshd said how the user
//! authenticated. sshd and login reset groups after that and call setcred, which grants them again.

mod grant;
mod groups;
mod hooks;
mod login;
mod notice;

pub use grant::grant_again;
pub use hooks::{close, open};
pub use login::mark_if_suspect;
