//! The real daemon, run under `--root` in a temporary directory.

mod accounts;
mod alerts;
mod backlog;
mod faults;
mod floods;
mod folding;
mod formats;
mod import;
mod mishaps;
mod missing;
mod monitoring;
mod revocation;
mod secrets;
mod site;
mod socket;
mod upgrades;
