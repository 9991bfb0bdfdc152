//! The conversation with the daemon, which lasts through any number of NATS connections.

use std::cell::RefCell;
use std::convert::Infallible;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, bail};
use tarbac_exchange::Link;
use tarbac_exchange::wire::{self, FromDaemon, ToDaemon};
use tarbac_model::text::printable;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, BufWriter, Lines};
use tokio::net::UnixStream;
use tokio::net::unix::{OwnedReadHalf, OwnedWriteHalf};
use tokio::sync::{Notify, mpsc};
use tokio::time::{sleep, timeout};

use crate::link;
use crate::state::State;

const REPORT_EVERY: Duration = Duration::from_secs(2);

/// Never returns: whatever fails is tried again.
pub async fn run(socket: &Path, credential: &Path) -> Infallible {
    let mut last = String::new();
    loop {
        let Err(error) = converse(socket, credential).await;
        let message = format!("{}: {error:#}", socket.display());
        if message != last {
            eprintln!("{}", printable(&message));
        }
        last = message;
        sleep(Duration::from_secs(1)).await;
    }
}

async fn converse(socket: &Path, credential: &Path) -> anyhow::Result<Infallible> {
    let (reader, writer) = UnixStream::connect(socket).await?.into_split();
    let mut lines = BufReader::new(reader).lines();
    let hello = next(&mut lines).await;
    let FromDaemon::Hello {
        version: wire::VERSION,
        name,
        servers,
        cursor,
    } = hello.context("has the policy a [fleet], and is this user tarbac-fleet?")?
    else {
        bail!("tarbacd is of another release; restart both");
    };
    let (to_daemon, queue) = mpsc::channel(1024);
    let state = State {
        name,
        servers,
        cursor: cursor.into(),
        own: RefCell::default(),
        unsent: RefCell::default(),
        has_unsent: Notify::new(),
        link: RefCell::default(),
        link_changed: Notify::new(),
        to_daemon,
    };
    tokio::select! {
        end = take_reports(&state, lines) => end,
        end = report_health(&state) => end,
        end = write(writer, queue) => end,
        never = link::stay_connected(&state, credential) => Ok(never),
    }
}

async fn next(lines: &mut Lines<BufReader<OwnedReadHalf>>) -> anyhow::Result<FromDaemon> {
    let line = lines.next_line().await?.context("tarbacd hung up")?;
    Ok(serde_json::from_str(&line)?)
}

async fn write(
    writer: OwnedWriteHalf,
    mut queue: mpsc::Receiver<ToDaemon>,
) -> anyhow::Result<Infallible> {
    let mut writer = BufWriter::with_capacity(1 << 17, writer);
    loop {
        let mut line = serde_json::to_vec(&queue.recv().await.context("nothing left to say")?)?;
        line.push(b'\n');
        writer.write_all(&line).await?;
        if queue.is_empty() {
            writer.flush().await?;
        }
    }
}

async fn take_reports(
    state: &State,
    mut lines: Lines<BufReader<OwnedReadHalf>>,
) -> anyhow::Result<Infallible> {
    loop {
        if let FromDaemon::Publish { subject, payload } = next(&mut lines).await? {
            state.own.borrow_mut().insert(subject.clone(), payload);
            state.unsent.borrow_mut().insert(subject);
            state.has_unsent.notify_one();
        }
    }
}

async fn report_health(state: &State) -> anyhow::Result<Infallible> {
    loop {
        let link = Link {
            unsent: state.unsent.borrow().len() as u64,
            ..state.link.borrow().clone()
        };
        state.to_daemon.send(ToDaemon::Link(link)).await?;
        let _ = timeout(REPORT_EVERY, state.link_changed.notified()).await;
    }
}
