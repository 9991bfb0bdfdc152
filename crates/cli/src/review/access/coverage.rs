//! Where the records tell less than the whole period, so that "unused" is not taken for more.

use std::collections::BTreeSet;

use tarbac_analysis::words;
use tarbac_host::spool::lost;
use tarbac_host::{Identity, Paths, State};
use tarbac_model::{DAY, Time};
use tarbac_store::Database;

use super::past::Past;
use super::row::Scope;
use crate::output::page::{counted, minute};
use crate::period::Period;

/// A period may well begin with a quiet day or two.
const QUIET: Time = 3 * DAY;

#[derive(Default)]
pub struct Coverage {
    first_decision: Option<Time>,
    cut_short: Vec<String>,
    unreadable: Vec<(String, anyhow::Error)>,
}

impl Coverage {
    pub fn read(&mut self, state: &State, scope: &Scope, who: &Identity) -> Past {
        let past = Past::read(state, scope.policy, who, scope.period).unwrap_or_else(|cause| {
            self.unreadable.push((who.name.clone(), cause));
            Past::default()
        });
        self.first_decision = self
            .first_decision
            .into_iter()
            .chain(past.first_decision())
            .min();
        self.cut_short
            .extend(past.is_cut_short.then(|| who.name.clone()));
        past
    }

    pub fn has_read_all(&self) -> bool {
        self.unreadable.is_empty()
    }

    pub fn notes(&self, state: &State, period: &Period) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some((_, cause)) = self.unreadable.first() {
            let users = words::some(self.unreadable.iter().map(|(user, _)| user));
            notes.push(format!(
                "The use and the delegations of {users} are not known: {cause}"
            ));
        }
        match self.first_decision {
            None => notes.push("No use of a role is on record at all.".into()),
            Some(first) if first > period.start().saturating_add(QUIET) => notes.push(format!(
                "Roles are on record only from {}, so a role may have been used before then.",
                minute(first)
            )),
            Some(_) => {}
        }
        if !self.cut_short.is_empty() {
            let users = words::some(&self.cut_short);
            notes.push(format!(
                "The period's earliest events are no longer kept for {users}."
            ));
        }
        let losses = lost::total(&state.paths);
        if losses.count > 0 && losses.last >= *period.start() {
            let events = counted(losses.count as usize, "event");
            notes.push(format!("{events} could not be recorded (tarbac doctor)."));
        }
        let ended = set_aside(&state.paths, *period.start());
        if !ended.is_empty() {
            notes.push(format!(
                "These accounts were removed or made anew, and what they did before is not \
                 shown: {}.",
                Vec::from_iter(ended).join(", ")
            ));
        }
        if *period.end() > state.now {
            notes.push("The period had not ended when this review was made.".into());
        }
        notes
    }
}

/// A database that cannot be read has been told of already.
fn set_aside(paths: &Paths, since: Time) -> BTreeSet<String> {
    let former = Database::open_read_only(paths).and_then(|stored| stored.former_records(None));
    let recent = former
        .into_iter()
        .flatten()
        .filter(|it| it.ended.time >= since);
    recent.map(|record| record.user).collect()
}
