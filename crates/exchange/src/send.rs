//! Writes one message to `tarbac-fleet`.

use std::io::Write;
use std::os::unix::net::UnixStream;

use tarbac_host::{Error, Result};

use crate::wire::FromDaemon;

pub(crate) fn link_error(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("tarbac-fleet: {cause}"))
}

pub(crate) fn send(mut carrier: &UnixStream, message: &FromDaemon) -> Result<()> {
    let line = serde_json::to_string(message).map_err(link_error)? + "\n";
    carrier.write_all(line.as_bytes()).map_err(link_error)
}
