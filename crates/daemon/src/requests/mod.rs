//! Tells approvers of new requests, and takes the answers that peers have sent.

mod announce;
mod peer_answers;
mod watch;

pub use watch::watch;
