//! The only part of tarbac that touches the network. It runs unprivileged, and decides nothing.
#![forbid(unsafe_code)]

pub mod authority;
pub mod carrier;
mod certificates;
pub mod cluster;
mod link;
pub mod server_config;
mod state;
