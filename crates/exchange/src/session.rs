//! One connection from `tarbac-fleet` at a time.

use std::io::{BufRead, BufReader, Read};
use std::net::Shutdown;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use nix::sys::socket::{getsockopt, sockopt::PeerCredentials};
use tarbac_host::{Error, Identity, Paths, PolicyStore, Result, clock, log, stored};
use tarbac_model::text::{clipped, fingerprint, printable};
use tarbac_model::trust::fleet::Fleet;

use crate::send::{link_error, send};
use crate::wire::{self, Cursor, FromDaemon, ToDaemon};
use crate::{Health, Inbox, Link, Rejection, outbox, screen};

const TIMEOUT: Duration = Duration::from_secs(30);
const RESCAN_EVERY: Duration = Duration::from_secs(3600);
const POLICY_CHECK_EVERY: Duration = Duration::from_secs(1);
/// JSON can spell a byte of payload in six.
const LONGEST_LINE: usize = 8 * wire::MAX_REPORT_BYTES;
const LARGEST_BATCH: usize = 2048;

/// Never returns.
pub fn serve(paths: &Paths, listener: &UnixListener) {
    let mut last_fault = None;
    loop {
        match listener.accept() {
            Ok((carrier, _)) if is_carrier(&carrier) => {
                let fault = handle_connection(paths, &carrier).err();
                if let Some(cause) = fault.as_ref().filter(|_| fault != last_fault) {
                    log::error(&format!("the fleet link stops: {cause}"));
                }
                last_fault = fault;
            }
            Ok(_) => {}
            Err(_) => thread::sleep(Duration::from_secs(1)),
        }
    }
}

fn is_carrier(stream: &UnixStream) -> bool {
    getsockopt(stream, PeerCredentials).is_ok_and(|client| {
        client.uid() == nix::unistd::geteuid().as_raw()
            || matches!(Identity::by_name(wire::CARRIER), Ok(Some(user)) if user.uid == client.uid())
    })
}

/// With a hash of all that the policy says of the fleet.
fn fleet_in_force(paths: &Paths) -> Result<Option<(Fleet, u64)>> {
    let host = PolicyStore::open(paths)?.host().clone();
    // The first release has stored its peers' reports without their proofs.
    let said = serde_json::to_vec(&(&host.fleet, &host.proof_peers)).unwrap_or_default();
    Ok(host.fleet.map(|fleet| (fleet, fingerprint(&said))))
}

/// Lost at a boot, on purpose: reading the whole stream again mends whatever a crash damaged.
fn cursor_path(paths: &Paths) -> PathBuf {
    paths.run.join("fleet-cursor")
}

fn handle_connection(paths: &Paths, carrier: &UnixStream) -> Result<()> {
    let (fleet, under) =
        fleet_in_force(paths)?.ok_or_else(|| Error::new("the policy has no [fleet]"))?;
    carrier
        .set_read_timeout(Some(TIMEOUT))
        .map_err(link_error)?;
    carrier
        .set_write_timeout(Some(TIMEOUT))
        .map_err(link_error)?;
    let mut inbox = Inbox::open(paths, &fleet)?;
    let is_whole = !std::mem::take(&mut inbox.found_damage);
    // Another policy may want what this one dropped.
    let cursor = match stored::read_file::<(u64, Cursor)>(&cursor_path(paths)) {
        Ok(Some((then, cursor))) if then == under && is_whole => cursor,
        _ => Cursor::default(),
    };
    let hello = FromDaemon::Hello {
        version: wire::VERSION,
        name: fleet.name.clone(),
        servers: fleet.servers.clone(),
        cursor,
    };
    send(carrier, &hello)?;
    let mut listener = Listener {
        paths,
        fleet: &fleet,
        under,
        health: Health::read(paths).unwrap_or_default(),
        inbox,
        cursor,
        is_cursor_held: false,
    };
    let hang_up = |_: &Result<()>| drop(carrier.shutdown(Shutdown::Both));
    thread::scope(|scope| {
        let publisher = scope.spawn(|| {
            let published = outbox::publish_changes(paths, &fleet, carrier);
            hang_up(&published);
            published
        });
        let received = listener.listen(carrier);
        hang_up(&received);
        let published = publisher
            .join()
            .map_err(|_| link_error("publishing crashed"))?;
        let outcome = received.and(published);
        let why = (outcome.as_ref().err())
            .map_or("tarbac-fleet is not connected".into(), Error::to_string);
        listener.health.link = Link {
            error: Some(why),
            ..Link::default()
        };
        outcome.and(listener.health.write(paths))
    })
}

struct Listener<'a> {
    paths: &'a Paths,
    fleet: &'a Fleet,
    under: u64,
    inbox: Inbox,
    health: Health,
    cursor: Cursor,
    /// A report was dropped that may be good later, so the next connection reads it again.
    is_cursor_held: bool,
}

impl Listener<'_> {
    fn listen(&mut self, carrier: &UnixStream) -> Result<()> {
        let mut reader = BufReader::with_capacity(4 * LONGEST_LINE, carrier);
        let (mut rescanned, mut checked) = (Instant::now(), Instant::now());
        let (mut line, mut batch) = (String::new(), 0);
        loop {
            line.clear();
            let read = (&mut reader).take(LONGEST_LINE as u64).read_line(&mut line);
            if read.map_err(link_error)? == 0 {
                return self.flush();
            }
            self.receive(serde_json::from_str(&line).map_err(link_error)?)?;
            batch += 1;
            if !reader.buffer().is_empty() && batch < LARGEST_BATCH {
                continue;
            }
            batch = 0;
            if rescanned.elapsed() >= RESCAN_EVERY {
                self.inbox.rescan(None)?;
                rescanned = Instant::now();
            }
            self.flush()?;
            if checked.elapsed() >= POLICY_CHECK_EVERY {
                checked = Instant::now();
                if fleet_in_force(self.paths)?.map(|(_, under)| under) != Some(self.under) {
                    return Ok(());
                }
            }
            if self.inbox.found_damage {
                return Ok(());
            }
        }
    }

    fn receive(&mut self, message: ToDaemon) -> Result<()> {
        let now = clock::now(self.paths);
        self.health.updated = now;
        match message {
            ToDaemon::Link(mut link) => {
                for text in [&mut link.server, &mut link.error].into_iter().flatten() {
                    *text = printable(clipped(text, 400));
                }
                if link.server.is_some() {
                    self.health.last_connected = Some(now);
                }
                self.health.link = link;
            }
            ToDaemon::Message {
                subject,
                payload,
                cursor,
            } => {
                let rejection = match screen(self.fleet, &subject, &payload, now) {
                    Ok(accepted) => self.inbox.take(accepted)?,
                    Err(rejection) => Some(rejection),
                };
                self.count(&subject, rejection);
                self.is_cursor_held |=
                    matches!(rejection, Some(Rejection::Future | Rejection::NewerVersion));
                if !self.is_cursor_held {
                    self.cursor = cursor;
                }
            }
        }
        Ok(())
    }

    fn count(&mut self, subject: &str, rejection: Option<Rejection>) {
        let Some(rejection) = rejection else {
            self.health.accepted += 1;
            return;
        };
        let count = self.health.dropped.entry(rejection).or_default();
        *count += 1;
        // A flood of bad messages is no flood of log lines.
        if rejection.is_fault() && count.is_power_of_two() {
            log::warning(&log::fields(&[
                ("event", "peer-dropped"),
                ("subject", clipped(subject, 200)),
                ("reason", rejection.name()),
                ("count", &count.to_string()),
            ]));
        }
    }

    /// The cursor moves only once the reports before it are written.
    fn flush(&mut self) -> Result<()> {
        self.inbox.flush()?;
        if self.inbox.found_damage {
            self.cursor = Cursor::default();
        }
        stored::write_file(&cursor_path(self.paths), &(self.under, self.cursor), false)?;
        self.health.peers = self.inbox.peers();
        self.health.write(self.paths)
    }
}
