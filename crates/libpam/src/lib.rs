//! Linux-PAM. The module, the setuid helper and `enable` all reach it through this crate, but for
//! the module's entry points and items, which pam-bindings wraps.

#![allow(unsafe_code)]
#![deny(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing
)]

mod conversation;
mod error;
pub mod probe;
pub mod sys;
mod transaction;

pub use conversation::{Answer, Conversation};
pub use error::Error;
pub use transaction::{Item, Transaction};
