//! Answers users' requests. Whatever one user does here, it costs only that user.

use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::thread;
use std::time::{Duration, Instant};

use tarbac_api::Response;
use tarbac_api::wire::{self, MAX_REQUEST_BYTES};
use tarbac_host::Paths;

use super::accept::accept;
use super::client::Client;
use super::quota::{Permit, Quotas};

/// For the whole request, and again for the whole answer, however they are dribbled.
const TIMEOUT: Duration = Duration::from_secs(3);

pub fn serve(paths: &Paths, listener: &UnixListener) {
    let mut quotas = Quotas::default();
    loop {
        let stream = accept(listener);
        let admitted = Client::uid_of(&stream).and_then(|uid| quotas.admit(uid, Instant::now()));
        match admitted {
            Ok(permit) => {
                let paths = paths.clone();
                let _ = thread::Builder::new().spawn(move || handle(&paths, stream, &permit));
            }
            Err(why) => {
                let _ = stream.set_nonblocking(true);
                let _ = (&stream).write(refusal(why).as_bytes());
            }
        }
    }
}

fn refusal(why: &str) -> String {
    wire::encode(&Response::Failed(why.into())).unwrap_or_default()
}

fn handle(paths: &Paths, stream: UnixStream, permit: &Permit) {
    let answer = || {
        let client = Client::of(&stream)?;
        let request = receive(&stream).map_err(|_| "no whole request came in time")?;
        let _turn = permit.lock();
        let answer = wire::serve(paths, client.caller()?, &request);
        // The answer rests on that pid's session.
        client.caller().map(|_| answer)
    };
    let _ = send(&stream, answer().unwrap_or_else(refusal).as_bytes());
}

fn time_left(began: Instant) -> io::Result<Option<Duration>> {
    let left = TIMEOUT.checked_sub(began.elapsed());
    left.map(Some).ok_or(ErrorKind::TimedOut.into())
}

/// One line, or as much as it takes to show that it is too long.
fn receive(mut stream: &UnixStream) -> io::Result<Vec<u8>> {
    let (began, mut line, mut chunk) = (Instant::now(), Vec::new(), [0; 1024]);
    while line.len() <= MAX_REQUEST_BYTES {
        stream.set_read_timeout(time_left(began)?)?;
        let length = stream.read(&mut chunk)?;
        let end = chunk[..length].iter().position(|byte| *byte == b'\n');
        line.extend(&chunk[..end.unwrap_or(length)]);
        if length == 0 || end.is_some() {
            break;
        }
    }
    Ok(line)
}

fn send(mut stream: &UnixStream, answer: &[u8]) -> io::Result<()> {
    let began = Instant::now();
    // The timeout starts again whenever the kernel has moved some bytes, so it is given few.
    for chunk in answer.chunks(16 * 1024) {
        stream.set_write_timeout(time_left(began)?)?;
        stream.write_all(chunk)?;
    }
    Ok(())
}
