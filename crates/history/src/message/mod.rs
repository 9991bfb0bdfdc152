//! The meaning of log messages, shared by syslog text and the journal.
//!
//! Names in messages are chosen by strangers. So every pattern starts at the message's first byte,
//! and a field that follows a name is found from the message's end.

mod accounts;
mod console;
mod dispatch;
mod elevation;
mod entry;
mod fields;
mod interpreter;
mod pam;
mod pam_line;
mod pending;
mod ssh_key;
mod sshd;

pub(crate) use entry::{Message, Program};
pub(crate) use fields::{count, name};
pub(crate) use interpreter::Interpreter;
pub(crate) use sshd::{resembles_sshd, resembles_sshd_result};
