//! The command line's side.

use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

use nix::unistd::geteuid;
use tarbac_host::{Error, Paths, Result};

use crate::{Caller, PrincipalQuery, PrincipalView, Request, Response, handle, wire};

const PATIENCE: Duration = Duration::from_secs(5);

/// Root is answered in this process, anyone else by the daemon. [`Response::Failed`] is an `Err`.
pub fn call(paths: &Paths, request: Request) -> Result<Response> {
    let response = if geteuid().is_root() {
        let pid = std::process::id();
        handle(paths, Caller { uid: 0, pid }, request)
    } else {
        call_daemon(paths, &request, PATIENCE)?
    };
    match response {
        Response::Failed(cause) => Err(Error::new(cause)),
        response => Ok(response),
    }
}

pub fn principal(paths: &Paths, query: PrincipalQuery) -> Result<PrincipalView> {
    match call(paths, Request::Standpoint(query))? {
        Response::Standpoint(view) => Ok(*view),
        _ => Err(Error::new("tarbacd answered another question")),
    }
}

pub fn call_daemon(paths: &Paths, request: &Request, patience: Duration) -> Result<Response> {
    let line = wire::encode(request)?;
    if line.len() > wire::MAX_REQUEST_BYTES {
        return Err(Error::new("the arguments are too long"));
    }
    // A thread, because connecting to a frozen daemon blocks and has no timeout of its own.
    let ((sender, receiver), socket) = (mpsc::channel(), paths.socket());
    (std::thread::Builder::new().spawn(move || sender.send(exchange(&socket, &line))))
        .map_err(|cause| Error::new(format!("cannot start a thread: {cause}")))?;
    let trouble = match receiver.recv_timeout(patience) {
        Ok(Ok(answer)) if answer.ends_with(b"\n") => return wire::decode(&answer),
        Ok(Ok(_)) => "it hung up without an answer".to_owned(),
        Ok(Err(cause)) => cause.to_string(),
        Err(_) => format!("no answer within {patience:?}"),
    };
    Err(Error::new(format!(
        "cannot reach tarbacd at {}: {trouble}\n\
         Logins and gates work without it. An admin can run: tarbac doctor",
        paths.socket().display()
    )))
}

fn exchange(socket: &Path, line: &str) -> io::Result<Vec<u8>> {
    let mut stream = UnixStream::connect(socket)?;
    stream.write_all(line.as_bytes())?;
    let mut answer = Vec::new();
    BufReader::new(stream).read_until(b'\n', &mut answer)?;
    Ok(answer)
}
