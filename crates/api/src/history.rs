//! An account's past: its events, and its standing as the fold had it after each.

use std::collections::{HashSet, VecDeque};

use tarbac_host::spool::{AccountEvent, Queue};
use tarbac_host::{Error, Identity, Result, State};
use tarbac_model::trust::{Account, Event, Fact, Login, Profile};
use tarbac_model::{HOUR, Place, Time};
use tarbac_store::{AccountHistory, Database};

use crate::asker::Asker;
use crate::{History, HistoryEntry, Response, Sample};

pub const MAX_HISTORY_ENTRIES: usize = 5000;
const CURVE_STEPS: Time = 60;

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
    let policy = state.policy.slice(&who.name, &[], &[])?;
    let profile = policy.profile(&who.name);
    let (mut account, events) = past(state, &who)?;
    let first = events.first().map_or(state.now, |event| event.time);
    let since = since.unwrap_or(first).max(first);
    let mut steps = steps(since, state.now).peekable();
    let (mut curve, mut entries) = (Vec::new(), Entries::new(limit));
    let sample = |account: &Account, time| Sample {
        time,
        standing: account.standing(time, &profile),
    };
    for event in events {
        while let Some(time) = steps.next_if(|time| *time < event.time) {
            curve.push(sample(&account, time));
        }
        let entry = fold(&mut account, event, &profile);
        // A right password at sudo is told by the gate's entry beside it.
        if entry.last >= since
            && !matches!(entry.event.fact, Fact::Verified { .. } | Fact::Told { .. })
        {
            entries.add(entry);
        }
    }
    curve.extend(steps.chain([state.now]).map(|time| sample(&account, time)));
    Ok(Response::History(History {
        user: who.name,
        now: state.now,
        curve,
        entries: entries.newest.into(),
        omitted: entries.omitted,
    }))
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
    let mut events: Vec<Event> = stored.events.into_iter().map(|e| e.event).collect();
    events.extend(pending.into_iter().map(|(_, event)| event));
    events.sort_by_key(|event| event.time);
    Ok(match events.iter().rposition(|e| e.fact == Fact::Reset) {
        Some(reset) => (Account::default(), events.split_off(reset)),
        None => (stored.checkpoint, events),
    })
}

fn fold(account: &mut Account, event: Event, profile: &Profile) -> HistoryEntry {
    let time = event.time;
    let assessment = (account.apply_and_evaluate(&event, profile)).map(|login| login.session);
    HistoryEntry {
        event,
        count: 1,
        last: time,
        places: 1,
        standing: account.standing(time, profile),
        assessment,
    }
}

/// The newest entries, with each run of like events as one.
struct Entries {
    newest: VecDeque<HistoryEntry>,
    limit: usize,
    omitted: usize,
    places_of_run: HashSet<Place>,
}

impl Entries {
    fn new(limit: usize) -> Self {
        Self {
            newest: VecDeque::new(),
            limit,
            omitted: 0,
            places_of_run: HashSet::new(),
        }
    }

    fn add(&mut self, entry: HistoryEntry) {
        let run = (self.newest.back_mut()).filter(|run| continues(run, &entry.event));
        if run.is_none() {
            self.places_of_run.clear();
        }
        if let Fact::Failure { place } = entry.event.fact {
            self.places_of_run.insert(place);
        }
        if let Some(run) = run {
            run.count += 1;
            run.last = entry.last;
            run.places = self.places_of_run.len().max(1);
            run.standing = entry.standing;
            return;
        }
        self.newest.push_back(entry);
        if self.newest.len() > self.limit {
            self.newest.pop_front();
            self.omitted += 1;
        }
    }
}

fn continues(run: &HistoryEntry, next: &Event) -> bool {
    let soon = next.time.saturating_sub(run.event.time) < HOUR;
    match (&run.event.fact, &next.fact) {
        (Fact::Failure { .. }, Fact::Failure { .. }) => true,
        (Fact::Misuse { .. }, _) => soon && run.event.fact == next.fact,
        (Fact::Gate(a), Fact::Gate(b)) => {
            soon && (&a.service, &a.request, a.place) == (&b.service, &b.request, b.place)
                && (&a.role, &a.refusal, a.enforcing) == (&b.role, &b.refusal, b.enforcing)
        }
        _ => false,
    }
}
