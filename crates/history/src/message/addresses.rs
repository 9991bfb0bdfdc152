//! The address of an ssh connection, for the lines that give only a host name under `UseDNS yes`.

use std::collections::VecDeque;

use super::entry::Message;
use super::fields::is_number;
use crate::record::{Kind, Place, Record};

/// A pid seen again after this long belongs to another connection.
pub(super) const CONNECTION_SECONDS: u64 = 600;
const CAPACITY: usize = 256;

/// The line that opened a connection. It is parsed only if a failure needs it, as few do.
#[derive(Clone, Default)]
struct Opening {
    pid: u32,
    time: i64,
    text: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Addresses {
    /// By the pid's last bits.
    openings: Vec<Opening>,
    /// Wrong passwords that wait for a line with their address.
    waiting: VecDeque<Record>,
}

impl Addresses {
    pub fn note_opening(&mut self, pid: u32, time: i64, text: &[u8]) {
        if self.openings.is_empty() {
            self.openings = vec![Opening::default(); CAPACITY];
        }
        let opening = &mut self.openings[pid as usize % CAPACITY];
        (opening.pid, opening.time) = (pid, time);
        text.clone_into(&mut opening.text);
    }

    /// What an earlier line of this connection said.
    pub fn of(&self, message: &Message) -> Option<Place> {
        let pid = message.pid?;
        let opening = self.openings.get(pid as usize % CAPACITY)?;
        let is_same =
            opening.pid == pid && opening.time.abs_diff(message.time) <= CONNECTION_SECONDS;
        address_in(&opening.text).filter(|_| is_same)
    }

    pub fn wait(&mut self, record: Record) {
        self.waiting.push_back(record);
    }

    pub fn oldest(&self) -> Option<i64> {
        self.waiting.front().map(|record| record.time)
    }

    pub fn locate(&mut self, pid: u32, place: Place, records: &mut Vec<Record>) {
        self.waiting.retain_mut(|record| {
            let is_its = record.pid == Some(pid);
            if is_its {
                fill_in(record, place);
                records.push(record.clone());
            }
            !is_its
        });
    }

    #[inline]
    pub fn flush_expired(&mut self, now: i64, records: &mut Vec<Record>) {
        while let Some(oldest) = self.oldest()
            && (now.abs_diff(oldest) > CONNECTION_SECONDS || self.waiting.len() > CAPACITY)
        {
            records.extend(self.waiting.pop_front());
        }
    }
}

pub(super) fn fill_in(record: &mut Record, place: Place) {
    if let Kind::WrongPassword { from, .. } = &mut record.kind
        && *from == Place::Unknown
    {
        *from = place;
    }
}

/// The client's address in one of sshd's routine lines, from where no name or reason can reach.
pub(super) fn address_in(text: &[u8]) -> Option<Place> {
    const ADDRESS_FIRST: [&str; 2] = ["Connection from ", "Received disconnect from "];
    const ADDRESS_LAST: [&str; 7] = [
        "Connection closed by ",
        "Connection reset by ",
        "Disconnected from ",
        "Invalid user ",
        "Postponed keyboard-interactive",
        "Timeout before authentication for ",
        "maximum authentication attempts exceeded for ",
    ];
    let text = String::from_utf8_lossy(text);
    let text = text.trim_end_matches(" [preauth]");
    let text = text.trim_start_matches("error: ");
    let text = text.trim_start_matches("fatal: ");
    let host = if let Some(rest) = ADDRESS_FIRST.iter().find_map(|s| text.strip_prefix(s)) {
        let word = rest.split(' ').next()?;
        word.strip_suffix(':').unwrap_or(word)
    } else {
        let rest = match text.strip_prefix("Disconnecting ") {
            Some(rest) => rest.strip_suffix(": Too many authentication failures")?,
            None => ADDRESS_LAST.iter().find_map(|s| text.strip_prefix(s))?,
        };
        let is_host = |word: &&str| !matches!(*word, "ssh2" | "port") && !is_number(word);
        rest.rsplit(' ').take(4).find(is_host)?
    };
    Some(Place::from_remote_host(host)).filter(|place| *place != Place::Unknown)
}
