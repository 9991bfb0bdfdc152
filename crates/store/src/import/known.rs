//! What an account's record already holds, so that each event is learned once.

use std::mem::{Discriminant, discriminant};

use tarbac_model::trust::{Event, Fact};
use tarbac_model::{Origin, Time};

use crate::{Database, Result};

/// How far apart two kinds of log may stamp one event.
pub(super) const NEAR: Time = 5;
/// The same for one process, or for the module and a log: syslog stamps repeats with the last.
const WINDOW: Time = 120;

/// Two reports of one event are alike in this.
#[derive(Clone, Copy, PartialEq)]
struct Signature(Discriminant<Fact>, Option<Origin>, bool);

fn signature(fact: &Fact) -> Signature {
    // Not a login's origin: wtmp may have a host's name where the log has its address.
    let (origin, is_refusal) = match fact {
        Fact::Failure { place } => (Some(place.origin()), false),
        Fact::Misuse { misuse, .. } => (None, misuse.is_refusal()),
        _ => (None, false),
    };
    Signature(discriminant(fact), origin, is_refusal)
}

struct Candidate {
    time: Time,
    signature: Signature,
    /// Where a login came from that was held at the door.
    held_at: Option<Origin>,
    pid: Option<u32>,
    imported: bool,
    matched: bool,
}

pub(super) struct Known {
    /// In order of time.
    candidates: Vec<Candidate>,
    thinned: Option<(Time, Time)>,
}

impl Known {
    pub fn of(database: &Database, user: &str) -> Result<Self> {
        let mut candidates = Vec::new();
        database.each_event(user, |row| {
            candidates.push(Candidate {
                time: row.stored.event.time,
                signature: signature(&row.stored.event.fact),
                held_at: match &row.stored.event.fact {
                    Fact::Held(login) => Some(login.place.origin()),
                    _ => None,
                },
                pid: row.pid,
                imported: row.stored.imported,
                matched: false,
            });
        })?;
        candidates.sort_by_key(|candidate| candidate.time);
        let sql = "SELECT thinned_from, thinned_until FROM accounts
                   WHERE user = ?1 AND thinned_from IS NOT NULL";
        let thinned = database.row(sql, [user], |row| Ok((row.get(0)?, row.get(1)?)))?;
        Ok(Self {
            candidates,
            thinned,
        })
    }

    /// Whether the record has this event. Each stored event answers for one at most.
    pub fn has(&mut self, event: &Event, pid: Option<u32>) -> bool {
        let (time, signature) = (event.time, signature(&event.fact));
        let first = (self.candidates).partition_point(|candidate| candidate.time < time - WINDOW);
        let login_at = match &event.fact {
            Fact::Login(login) => Some(login.place.origin()),
            _ => None,
        };
        let fits = |candidate: &&mut Candidate| {
            let same_event = match (candidate.pid, pid) {
                _ if !candidate.imported => true,
                (Some(theirs), Some(ours)) => theirs == ours,
                _ => (candidate.time - time).abs() <= NEAR,
            };
            // sshd logs a held login as accepted.
            let is_alike = match candidate.held_at {
                Some(held_at) => login_at.is_some_and(|at| at == held_at || at == Origin::Unknown),
                None => candidate.signature == signature,
            };
            same_event && !candidate.matched && is_alike
        };
        let best = (self.candidates[first..].iter_mut())
            .take_while(|candidate| candidate.time <= time + WINDOW)
            .filter(fits)
            .min_by_key(|found| (!found.imported, found.held_at.is_none(), found.time != time));
        if let Some(candidate) = best {
            candidate.matched = true;
            return true;
        }
        let was_thinned = |(from, until)| (from - NEAR..=until + NEAR).contains(&time);
        matches!(event.fact, Fact::Failure { .. }) && self.thinned.is_some_and(was_thinned)
    }
}
