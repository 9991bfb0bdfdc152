//! The socket for users' questions, and the one for root's commands.

mod accept;
mod client;
pub mod control;
mod quota;
pub mod users;
