//! The meaning of log messages, shared by syslog text and the journal.
//!
//! Names in messages are chosen by strangers. So every pattern starts at the message's first byte,
//! and a field that follows a name is found from the message's end.

mod accounts;
mod addresses;
mod console;
mod dispatch;
mod elevation;
mod entry;
mod escapes;
mod fields;
mod interpreter;
mod pam;
mod pam_attempt;
mod pam_line;
mod pending;
mod routine;
mod services;
mod ssh_key;
mod sshd;
mod sudo_line;

pub(crate) use entry::{Message, PamTag, Program};
pub(crate) use fields::{count, name};
pub(crate) use interpreter::Interpreter;
pub(crate) use pam_line::is_pam_session;
pub(crate) use sshd::{resembles_sshd, resembles_sshd_result};
