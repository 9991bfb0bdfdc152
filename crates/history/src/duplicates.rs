//! Makes one record of what several sources tell. Within one source, nothing is a duplicate.

use std::collections::{HashMap, VecDeque};
use std::hash::{BuildHasher, RandomState};
use std::mem::discriminant;

use crate::limits::HELD_RECORDS;
use crate::recent::Recent;
use crate::record::{Kind, Method, Record};
use crate::report::Format;

/// How far apart two kinds of source may stamp one event.
const NEAR_SECONDS: i64 = 5;
/// The same for one process, since syslog stamps folded repeats with the time of the last.
const WINDOW_SECONDS: i64 = 120;
/// Bounds the work for one record.
const CANDIDATES: usize = 2048;
/// wtmp and btmp cut names here.
const UTMP_NAME_BYTES: usize = 32;

struct Held {
    record: Record,
    key: u64,
    format: Format,
    source: usize,
    also_told_by: Vec<usize>,
}

impl Held {
    /// How badly `record` fits as another telling of this one, or `None` if it cannot be one.
    fn mismatch(&self, record: &Record, source: usize, format: Format) -> Option<(bool, bool)> {
        if self.source == source || self.also_told_by.contains(&source) {
            return None;
        }
        let apart = (record.time - self.record.time).abs();
        let same_process = record.pid == self.record.pid;
        let fits = if format == self.format {
            // Copies agree exactly; the end of one rotated file and the start of the next do not.
            apart == 0 && *record == self.record
        } else if same_process {
            apart <= WINDOW_SECONDS
        } else {
            let has_own_pids = |format| matches!(format, Format::Utmp | Format::Wtmpdb);
            let pids_may_differ = record.pid.is_none()
                || self.record.pid.is_none()
                || has_own_pids(format)
                || has_own_pids(self.format);
            pids_may_differ && apart <= NEAR_SECONDS
        };
        let other_place = match (&record.kind, &self.record.kind) {
            (Kind::Login { from, .. }, Kind::Login { from: held, .. }) => from != held,
            (kind @ Kind::WrongElevationPassword { .. }, held) if kind != held => return None,
            _ => false,
        };
        fits.then_some((!same_process, other_place))
    }
}

#[derive(Default)]
pub(crate) struct Duplicates {
    held: VecDeque<Held>,
    /// The serial number of the front of `held`.
    released: usize,
    serials_by_key: HashMap<u64, VecDeque<usize>>,
    /// sshd gives btmp one more record for naming an unknown account, beyond the wrong passwords.
    unknown_to_logs: Recent<(u64, Option<u32>), ()>,
    hasher: RandomState,
    pub dropped: u64,
}

impl Duplicates {
    pub fn push(&mut self, record: Record, source: usize, format: Format) {
        let key = self.key(&record);
        if format != Format::Utmp
            && matches!(
                record.kind,
                Kind::WrongPassword {
                    unknown_account: true,
                    ..
                }
            )
        {
            self.unknown_to_logs.insert((key, record.pid), ());
        }
        let serials = self.serials_by_key.entry(key).or_default();
        let candidates = serials.iter().rev().take(CANDIDATES).filter_map(|serial| {
            let at = serial - self.released;
            Some((self.held[at].mismatch(&record, source, format)?, at))
        });
        // A logout is dropped later, with the login that it belongs to.
        match candidates.min().filter(|_| record.kind != Kind::Logout) {
            Some((_, at)) => {
                let held = &mut self.held[at];
                held.also_told_by.push(source);
                if is_more_detailed(&record, format, held) {
                    let time = held.record.time;
                    held.record = Record { time, ..record };
                }
                self.dropped += 1;
            }
            None => {
                serials.push_back(self.released + self.held.len());
                self.held.push_back(Held {
                    record,
                    key,
                    format,
                    source,
                    also_told_by: Vec::new(),
                });
            }
        }
    }

    /// The oldest record, once no duplicate of it can come at or after `next_time`.
    pub fn pop(&mut self, next_time: Option<i64>) -> Option<Record> {
        loop {
            let held = self.release(next_time)?;
            let only_in_btmp = held.format == Format::Utmp
                && !matches!(
                    held.record.kind,
                    Kind::WrongPassword {
                        unknown_account: true,
                        ..
                    }
                );
            if !only_in_btmp
                || self
                    .unknown_to_logs
                    .remove(&(held.key, held.record.pid))
                    .is_none()
            {
                return Some(held.record);
            }
            self.dropped += 1;
        }
    }

    fn release(&mut self, next_time: Option<i64>) -> Option<Held> {
        let oldest = self.held.front()?.record.time;
        let waiting = next_time.is_some_and(|time| (time - oldest).abs() <= WINDOW_SECONDS);
        if waiting && self.held.len() <= HELD_RECORDS {
            return None;
        }
        let held = self.held.pop_front()?;
        self.released += 1;
        if let Some(serials) = self.serials_by_key.get_mut(&held.key) {
            serials.pop_front();
            if serials.is_empty() {
                self.serials_by_key.remove(&held.key);
            }
        }
        Some(held)
    }

    fn key(&self, record: &Record) -> u64 {
        let (from, unknown_account) = match record.kind {
            Kind::WrongPassword {
                from,
                unknown_account,
            } => (Some(from), unknown_account),
            _ => (None, false),
        };
        // `login` hides an unknown name, and not the same way everywhere.
        let hidden = unknown_account && from == Some(crate::Place::Local);
        let name = if hidden { &[] } else { record.user.as_bytes() };
        let name = &name[..name.len().min(UTMP_NAME_BYTES)];
        self.hasher
            .hash_one((discriminant(&record.kind), name, from))
    }
}

fn is_more_detailed(record: &Record, format: Format, held: &Held) -> bool {
    match (&record.kind, &held.record.kind) {
        (Kind::Login { method, .. }, Kind::Login { method: known, .. }) => {
            *known == Method::Unknown && *method != Method::Unknown
        }
        _ => held.format == Format::Utmp && format != Format::Utmp,
    }
}
