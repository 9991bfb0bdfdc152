//! The daemon's database: each account's events, and what they fold to.
//!
//! Only `tarbacd` writes it, and no login reads it. Root's commands prepare a file beside it and
//! ask the daemon, through [`control`], to take that in.
#![forbid(unsafe_code)]

mod accounts;
mod arrival;
pub mod backup;
pub mod control;
mod database;
mod deprecated;
mod error;
mod former;
mod history;
pub mod import;
mod notes;
mod origins;
mod past_profiles;
mod profiles;
mod resets;
mod secrets;
mod tidy;

pub use database::{Database, Key};
#[allow(deprecated)]
pub use deprecated::MAX_SOURCES;
pub use error::{Error, Result};
pub use former::FormerRecord;
pub use history::{AccountHistory, StoredEvent};
pub use origins::MAX_ORIGINS;
pub use past_profiles::StoredProfile;
pub use profiles::Profiles;
pub use resets::Moment;
pub use tidy::{MAX_EVENTS, RECENT_FAILURES};
