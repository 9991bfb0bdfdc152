//! Carries out what root's commands ask: see [`tarbac_store::control`].

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};

use nix::sys::socket::{getsockopt, sockopt::PeerCredentials};
use tarbac_store::control::{Answer, Order};
use tarbac_store::{Error, Result};

use super::accept::accept;
use crate::daemon::Daemon;
use crate::history::{import, succession};
use crate::writer::Writer;

const LONGEST_ORDER: u64 = 4096;

pub fn serve(daemon: &Daemon, listener: &UnixListener) {
    loop {
        let stream = accept(listener);
        let own = nix::unistd::geteuid().as_raw();
        if getsockopt(&stream, PeerCredentials).is_ok_and(|client| client.uid() == own) {
            let _ = daemon.spawn("order", move |daemon| {
                let answer = carry_out(daemon, &stream);
                let answer = answer.unwrap_or_else(|cause| Answer::Failed(cause.to_string()));
                send(&stream, &answer);
            });
        }
    }
}

fn send(mut stream: &UnixStream, answer: &Answer) {
    let line = serde_json::to_string(answer).unwrap_or_default() + "\n";
    let _ = stream.write_all(line.as_bytes());
}

fn carry_out(daemon: &Daemon, stream: &UnixStream) -> Result<Answer> {
    let mut line = String::new();
    let _ = BufReader::new(stream.take(LONGEST_ORDER)).read_line(&mut line);
    let unknown = |_| Error::Other("unknown order; restart tarbacd after an upgrade".into());
    let order = serde_json::from_str(&line).map_err(unknown)?;
    send(stream, &Answer::Heard);
    match order {
        Order::Fold => daemon.writer.call(Writer::catch_up)?,
        Order::Restore => daemon.writer.call(Writer::restore)?,
        Order::BringBack { user, uid } => {
            (daemon.writer).call(move |writer| succession::bring_back(writer, &user, uid))?;
        }
        Order::Import(name) => return import::merge(daemon, &name).map(Answer::Imported),
    }
    Ok(Answer::Done)
}
