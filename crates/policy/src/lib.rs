//! Reads a policy: the main file and the `policy.d` beside it, strictly, with file and line.
#![forbid(unsafe_code)]
#![cfg_attr(
    not(test),
    deny(
        clippy::unwrap_used,
        clippy::expect_used,
        clippy::panic,
        clippy::indexing_slicing
    )
)]

mod deprecated;
mod document;
mod drop_in;
mod error;
mod files;
mod fleet;
mod instant;
mod limits;
mod load;
mod location;
mod locations;
mod members;
mod monitoring;
mod node;
mod ownership;
mod proof;
mod role;
mod settings;
mod size;
mod user;
mod when;

pub use deprecated::*;
pub use document::from_files;
pub use drop_in::DropIn;
pub use error::{Error, nearest};
pub use files::{PolicyFile, paths, read, read_trusted};
pub use limits::{
    MAX_BYTES, MAX_CLAUSES, MAX_FILES, MAX_ITEMS, MAX_NAME_BYTES, MAX_ROLES, MAX_RULES, MAX_TABLES,
    VERSION,
};
pub use load::{from_text, load, load_located, load_trusted};
pub use location::Location;
pub use locations::{Item, Locations};
pub use monitoring::check_root_controls;
pub use when::{DAYS, parse_clock, parse_day};

pub const DEFAULT_PATH: &str = "/etc/tarbac/policy.toml";
