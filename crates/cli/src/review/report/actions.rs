//! What a report asks its reader to do, the most urgent first.

use std::collections::BTreeSet;

use serde::Serialize;
use tarbac_analysis::words;
use tarbac_model::text::shell_word;

use super::incidents::Kind;
use super::summary::Summary;
use crate::output::page::{counted, minute};

#[derive(Clone, Serialize)]
pub struct Action {
    /// `None` where it concerns several.
    pub user: Option<String>,
    pub what: String,
    pub next: String,
}

pub fn of(summary: &Summary) -> Vec<Action> {
    let mut actions = incidents(summary);
    actions.extend(summary.waiting.iter().cloned());
    let refused = BTreeSet::from_iter(summary.would_refuse.iter().map(|row| &row.user));
    if !(summary.is_enforcing || refused.is_empty()) {
        actions.push(Action {
            user: None,
            what: format!(
                "enforcing would have refused {}: {}",
                counted(refused.len(), "user"),
                words::some(refused)
            ),
            next: "see \"Would have been refused\" before you enforce".into(),
        });
    }
    actions
}

/// One for each user: those with an open suspect session, then those who are not suspended yet.
fn incidents(summary: &Summary) -> Vec<Action> {
    let mut open = summary.incidents.sorted();
    open.retain(|(_, incident)| incident.ended.is_none());
    let in_session = summary.suspect_sessions.keys().map(String::as_str);
    let (mut seen, mut ranked) = (BTreeSet::new(), Vec::new());
    for user in open.iter().map(|(user, _)| *user).chain(in_session) {
        if !seen.insert(user) {
            continue;
        }
        let own = Vec::from_iter(open.iter().filter(|it| it.0 == user).map(|it| it.1));
        let sessions = summary.suspect_sessions.get(user);
        let mut parts =
            Vec::from_iter(sessions.map(|count| counted(*count, "open suspect session")));
        parts.extend(own.iter().map(|incident| incident.what()));
        let since = own.iter().filter_map(|incident| incident.began).min();
        parts.extend(since.map(|since| format!("since {}", minute(since))));
        let is_suspended = own.iter().any(|it| it.kind == Kind::Suspension);
        let action = Action {
            user: Some(user.into()),
            what: parts.join(", "),
            next: format!("tarbac incident {}", argument(user)),
        };
        ranked.push(((sessions.is_none(), is_suspended), action));
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    ranked.into_iter().map(|(_, action)| action).collect()
}

/// A name from a log is anyone's text, and the command will be pasted into root's shell.
fn argument(name: &str) -> String {
    let end_of_options = if name.starts_with('-') { "-- " } else { "" };
    format!("{end_of_options}{}", shell_word(name))
}
