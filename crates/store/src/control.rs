//! What root's commands ask of the daemon: one JSON line each way, on a socket for root alone.

use std::io::{BufRead, BufReader, ErrorKind, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tarbac_host::Paths;

use crate::import::Summary;
use crate::{Error, Result};

const GREETING_WITHIN: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Order {
    /// Fold what is in the spool.
    Fold,
    /// Merge the history that [`crate::import::stage`] left under this name.
    Import(String),
    /// Take up what [`crate::backup::stage`] left.
    Restore,
    /// Give this account the record that was set aside, or that its name has under another uid.
    BringBack { user: String, uid: u32 },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer {
    /// Sent at once: the order may take long, but the daemon is not frozen.
    Heard,
    Done,
    Imported(Summary),
    Failed(String),
}

pub fn socket(paths: &Paths) -> PathBuf {
    paths.run.join("control")
}

/// Gives an order and waits until it is carried out. `None` when the daemon is not running.
pub fn ask(paths: &Paths, order: &Order) -> Result<Option<Answer>> {
    let path = socket(paths);
    let stream = match UnixStream::connect(&path) {
        Ok(stream) => stream,
        Err(e) if matches!(e.kind(), ErrorKind::NotFound | ErrorKind::ConnectionRefused) => {
            return Ok(None);
        }
        Err(cause) => return Err(Error::at(&path, cause)),
    };
    let exchange = || -> std::io::Result<Answer> {
        writeln!(&stream, "{}", serde_json::to_string(order)?)?;
        stream.set_read_timeout(Some(GREETING_WITHIN))?;
        for line in BufReader::new(&stream).lines() {
            match serde_json::from_str(&line?)? {
                Answer::Heard => stream.set_read_timeout(None)?,
                answer => return Ok(answer),
            }
        }
        Err(ErrorKind::UnexpectedEof.into())
    };
    match exchange() {
        Ok(Answer::Failed(cause)) => Err(Error::Other(cause)),
        Ok(answer) => Ok(Some(answer)),
        Err(cause) if cause.kind() == ErrorKind::WouldBlock => Err(Error::Other(
            "tarbacd is running but does not answer".into(),
        )),
        Err(cause) => Err(Error::Other(format!(
            "tarbacd stopped before it had finished ({cause}); run this again"
        ))),
    }
}
