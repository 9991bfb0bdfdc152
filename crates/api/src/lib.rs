//! What users and admins may ask of this host, and who may ask it.
//!
//! [`handle`] answers every request. The daemon runs it for users, with the socket's peer
//! credentials; root's command line runs it by itself, and so needs no daemon. A request says what
//! is wanted, never who wants it or from where. Changes to a record go through the spool.
#![forbid(unsafe_code)]
#![cfg_attr(
    not(test),
    deny(clippy::unwrap_used, clippy::expect_used, clippy::panic)
)]

mod answers;
mod approvals;
mod asker;
mod can;
mod client;
mod delegate;
mod deprecated;
mod disown;
mod dispatch;
mod end;
mod grants;
mod history;
mod keys;
mod kill;
mod obstacle;
mod rate_limit;
mod request;
mod response;
mod sessions;
mod trust;
mod turn;
mod view;
pub mod wire;

pub use client::{call, call_daemon, principal};
pub use delegate::MAX_DELEGATION_DAYS;
#[allow(deprecated)]
pub use deprecated::{StandpointQuery, StandpointView, standpoint};
pub use dispatch::handle;
pub use end::sessions_in_doubt;
pub use history::{MAX_HISTORY_ENTRIES, PastEvent, past, past_with_profiles};
pub use keys::parse_key;
pub use kill::kill_all;
pub use request::{Amendment, Caller, KeyAmendment, PrincipalQuery, Request, Ruling, Target};
pub use response::{
    Basis, Ended, Grant, History, HistoryEntry, PrincipalView, Response, Sample, SessionView,
};
pub use tarbac_host::{Error, Result};
