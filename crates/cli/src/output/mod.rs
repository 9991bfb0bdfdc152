//! What the commands share in talking to the user: text, JSON, questions and the exit status.

pub mod change;
mod outcome;
pub mod page;
pub mod peers;
pub mod progress;
pub mod prompt;
pub mod proof;
pub mod requests;
pub mod sources;

pub use outcome::Outcome;
