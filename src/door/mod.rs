//! The door: a login in doubt gets no shell until it proves.
//!
//! Under sshd only keyboard-interactive can ask, it comes before the key, and the key is known only
//! when the session opens. So the auth hook takes a code without looking at it and *fails* that
//! step, the client goes on to its key or password, and the session hook checks the code. The
//! module thus never accepts anyone, and a stranger spends none of the owner's tries.

mod ask;
mod hold;
mod line;
mod prompt;

pub use ask::{ask, can_ask, check_kept_answer};
pub use hold::{check_account, check_session, expect_return, invite_back};
pub use line::follows;
pub use prompt::ask_first;
