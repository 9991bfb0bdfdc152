//! An account's past: its events, and its standing as the fold had it after each.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

use tarbac_host::spool::{AccountEvent, Queue};
use tarbac_host::{Error, Identity, Result, State};
use tarbac_model::trust::{Account, Assessment, Event, Fact, Login, Profile, Surroundings};
use tarbac_model::{HOUR, Place, Time};
use tarbac_store::{AccountHistory, Database, StoredProfile};

use crate::asker::Asker;
use crate::{History, HistoryEntry, Response, Sample};

pub const MAX_HISTORY_ENTRIES: usize = 5000;
const CURVE_STEPS: Time = 60;
const MAX_INTERLEAVED_RUNS: usize = 8;

pub fn tell(
    asker: &Asker,
    user: Option<&str>,
    since: Option<Time>,
    limit: usize,
) -> Result<Response> {
    let (state, who) = (asker.state, asker.subject(user)?);
    if limit > MAX_HISTORY_ENTRIES {
        return Err(Error::new(format!(
            "the limit is at most {MAX_HISTORY_ENTRIES} events"
        )));
    }
    let policy = state.policy_of(&who)?;
    let profile = policy.profile(&who.name);
    let (mut account, events) = past_with_profiles(state, &who)?;
    let first = events.first().map_or(state.now, |(event, _)| event.time);
    let since = since.unwrap_or(first).max(first);
    let mut steps = steps(since, state.now).peekable();
    let (mut curve, mut entries) = (Vec::new(), Entries::new(limit));
    let sample = |account: &Account, time| Sample {
        time,
        standing: account.standing(time, &profile),
    };
    for (event, then) in events {
        while let Some(time) = steps.next_if(|time| *time < event.time) {
            curve.push(sample(&account, time));
        }
        let then = StoredProfile::or(then.as_ref(), &profile);
        let entry = fold(&mut account, event, &then, &profile);
        if entry.last >= since && is_shown(&entry.event.fact) {
            entries.add(entry);
        }
    }
    curve.extend(steps.chain([state.now]).map(|time| sample(&account, time)));
    Ok(Response::History(History {
        user: who.name,
        now: state.now,
        curve,
        entries: entries.newest.into_iter().map(|(entry, _)| entry).collect(),
        omitted: entries.omitted,
    }))
}

/// What led up to a gate is told by the gate's entry beside it.
fn is_shown(fact: &Fact) -> bool {
    match fact {
        Fact::Verified { .. } | Fact::Attempt(_) | Fact::Told { .. } | Fact::Closed { .. } => false,
        Fact::Intruded { .. } => false,
        Fact::KeysChecked { added, .. } => !added.is_empty(),
        _ => true,
    }
}

pub fn last_login(state: &State, who: &Identity) -> Option<Login> {
    let mut events = past(state, who).ok()?.1.into_iter().rev();
    events.find_map(|event| match event.fact {
        Fact::Login(login) => Some(login),
        _ => None,
    })
}

/// Evenly spaced times before `now`.
fn steps(since: Time, now: Time) -> impl Iterator<Item = Time> {
    let span = now.saturating_sub(since);
    let count = if span > 0 { CURVE_STEPS - 1 } else { 0 };
    (0..count).map(move |step| since + span.saturating_mul(step) / count)
}

/// The checkpoint and all events after it. Those from before the account was made anew are
/// someone else's.
pub fn past(state: &State, who: &Identity) -> Result<(Account, Vec<Event>)> {
    let (checkpoint, events) = past_with_profiles(state, who)?;
    Ok((checkpoint, events.into_iter().map(|(e, _)| e).collect()))
}

/// An event, and what the daemon folded it by.
pub type PastEvent = (Event, Option<Arc<StoredProfile>>);

pub fn past_with_profiles(state: &State, who: &Identity) -> Result<(Account, Vec<PastEvent>)> {
    // Notes before the database: one that the daemon removes meanwhile is in the database.
    let mut pending = Vec::new();
    for note in Queue::Accounts.notes_of(&state.paths, &who.name)? {
        if let Some(AccountEvent { user, uid, event }) = note.read()?
            && (user == who.name && uid == who.uid)
        {
            pending.push((note.id, event));
        }
    }
    let mut stored = AccountHistory::default();
    if state.paths.database().exists() {
        stored = Database::open_read_only(&state.paths)?.history(&who.name, who.uid)?;
    }
    let known: HashSet<&str> = stored.events.iter().map(|e| e.id.as_str()).collect();
    pending.retain(|(id, _)| !known.contains(id.as_str()));
    let events = stored.events.into_iter().map(|e| e.event);
    let mut events: Vec<PastEvent> = events.zip(stored.profiles).collect();
    events.extend(pending.into_iter().map(|(_, event)| (event, None)));
    events.sort_by_key(|(event, _)| event.time);
    Ok(
        match events.iter().rposition(|(e, _)| e.fact == Fact::Reset) {
            Some(reset) => (Account::default(), events.split_off(reset)),
            None => (stored.checkpoint, events),
        },
    )
}

fn fold(account: &mut Account, event: Event, then: &Profile, profile: &Profile) -> HistoryEntry {
    let time = event.time;
    let held = match &event.fact {
        Fact::Held(login) => Some(account.evaluate(login, Surroundings::default(), time, then)),
        _ => None,
    };
    let admitted = account.apply_and_evaluate(&event, then);
    let (assessment, proof) = (admitted.map(|login| (login.session, login.proof)))
        .or(held.map(|login| (login.found, login.proof)))
        .unzip();
    HistoryEntry {
        event,
        count: 1,
        last: time,
        places: 1,
        standing: account.standing(time, profile),
        assessment,
        proof: proof.unwrap_or_default(),
    }
}

/// The newest entries, with each run of like events as one.
struct Entries {
    /// Each with the places that its run came from.
    newest: VecDeque<(HistoryEntry, HashSet<Place>)>,
    limit: usize,
    omitted: usize,
}

impl Entries {
    fn new(limit: usize) -> Self {
        Self {
            newest: VecDeque::new(),
            limit,
            omitted: 0,
        }
    }

    fn add(&mut self, entry: HistoryEntry) {
        let place = place_of_attempt(&entry.event.fact);
        if let Some((run, places)) = self.run_of(&entry) {
            places.extend(place);
            run.count += 1;
            run.last = entry.last;
            run.places = places.len().max(1);
            run.standing = entry.standing;
            return;
        }
        self.newest.push_back((entry, HashSet::from_iter(place)));
        if self.newest.len() > self.limit {
            self.newest.pop_front();
            self.omitted += 1;
        }
    }

    /// At the door, wrong codes and held logins take turns, so their runs go on past each other.
    fn run_of(&mut self, next: &HistoryEntry) -> Option<&mut (HistoryEntry, HashSet<Place>)> {
        let reach = match next.event.fact {
            Fact::Held(_) | Fact::WrongCode { .. } => MAX_INTERLEAVED_RUNS,
            _ => 1,
        };
        for run in self.newest.iter_mut().rev().take(reach) {
            if continues(&run.0, next) {
                return Some(run);
            }
            place_of_attempt(&run.0.event.fact)?;
        }
        None
    }
}

/// Where a failed attempt to get in came from.
fn place_of_attempt(fact: &Fact) -> Option<Place> {
    match fact {
        Fact::Failure { place } | Fact::WrongCode { place, .. } => Some(*place),
        Fact::Held(login) => Some(login.place),
        Fact::Request(request) if request.session.is_none() => Some(request.place),
        _ => None,
    }
}

fn continues(run: &HistoryEntry, next: &HistoryEntry) -> bool {
    let soon = next.event.time.saturating_sub(run.event.time) < HOUR;
    let is_suspect = |entry: &HistoryEntry| entry.assessment.as_ref().map(Assessment::is_suspect);
    match (&run.event.fact, &next.event.fact) {
        (Fact::Failure { .. }, Fact::Failure { .. })
        | (Fact::WrongCode { .. }, Fact::WrongCode { .. }) => true,
        (Fact::Held(_), Fact::Held(_)) => {
            run.proof.credential == next.proof.credential && is_suspect(run) == is_suspect(next)
        }
        (Fact::Misuse { .. } | Fact::ApprovalUsed { .. }, _) => {
            soon && run.event.fact == next.event.fact
        }
        (Fact::Gate(a), Fact::Gate(b)) => {
            soon && (&a.service, &a.request, a.place) == (&b.service, &b.request, b.place)
                && (&a.role, &a.refusal, a.enforcing) == (&b.role, &b.refusal, b.enforcing)
        }
        _ => false,
    }
}
