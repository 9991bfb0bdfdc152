//! The daemon's side of the fleet. It opens no network connection: `tarbac-fleet` carries the
//! reports, and nothing that it hands over is believed unchecked.
#![forbid(unsafe_code)]

mod deprecated;
mod health;
mod inbox;
mod outbox;
mod screening;
mod send;
mod session;
pub mod wire;

#[allow(deprecated)]
pub use deprecated::Heard;
pub use health::Health;
pub use inbox::Inbox;
pub use outbox::fit;
pub use screening::{Accepted, Rejection, screen};
pub use session::serve;
pub use wire::Link;
