//! The defences, and the playing of one history to one of them.

mod always_ask;
mod codes;
mod fail2ban;
mod faillock;
mod freeman;
mod play;
mod roles;
mod tarbac;
mod with_proof;

pub use always_ask::AlwaysAsk;
pub use codes::Codes;
pub use fail2ban::Fail2ban;
pub use faillock::Faillock;
pub use freeman::Freeman;
pub use play::{Access, Defence, play};
pub use tarbac::{Care, Tarbac};
pub use with_proof::WithProof;
