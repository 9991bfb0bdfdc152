//! The subjects on NATS, and the JSON lines between the daemon and `tarbac-fleet`.

use std::fmt::Write;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use tarbac_host::Paths;

pub const VERSION: u32 = 1;
/// The account that `tarbac-fleet` runs as.
pub const CARRIER: &str = "tarbac-fleet";
pub const MAX_REPORT_BYTES: usize = 8 * 1024;
pub const REPORTS: &str = "tarbac.report.";
pub const REMOVALS: &str = "tarbac.removed.";

/// How far a stream has been read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cursor {
    /// When the stream was made, which tells it from an earlier one.
    pub stream: i64,
    pub sequence: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FromDaemon {
    Hello {
        version: u32,
        name: String,
        servers: Vec<String>,
        cursor: Cursor,
    },
    Publish {
        subject: String,
        payload: String,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToDaemon {
    Message {
        subject: String,
        payload: String,
        cursor: Cursor,
    },
    Link(Link),
}

/// What `tarbac-fleet` says of itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Link {
    /// The NATS server in use, while the stream is being read.
    pub server: Option<String>,
    pub error: Option<String>,
    /// This host's reports that the cluster has not confirmed.
    pub unsent: u64,
    /// Messages in the stream that this host has not read.
    pub behind: u64,
    pub bytes_in: u64,
    pub bytes_out: u64,
}

pub fn socket(paths: &Paths) -> PathBuf {
    paths.run.join("fleet-socket")
}

/// One subject for each host and user, whatever the user's name holds.
pub fn subject(host: &str, user: &str) -> String {
    let mut subject = format!("{REPORTS}{host}.");
    for byte in user.bytes() {
        if byte.is_ascii_alphanumeric() || b"-_".contains(&byte) {
            subject.push(byte.into());
        } else {
            let _ = write!(subject, "%{byte:02x}");
        }
    }
    subject
}

/// The subject and the payload with which the fleet's admin withdraws all that a host has said.
pub fn removal(host: &str) -> (String, String) {
    let payload = serde_json::json!({"removed": host, "version": VERSION});
    (format!("{REMOVALS}{host}"), payload.to_string())
}
