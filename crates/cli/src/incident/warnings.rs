//! What an intruder has left behind, as `status` and `trust clear` say it.

use serde_json::{Value, json};
use tarbac_api::PrincipalView;
use tarbac_model::text::shell_word;
use tarbac_model::trust::{Account, OriginOrKey, Suspect};

use super::case::{Case, Depth};
use crate::output::page::{listed, minute, utc};

const ROWS: usize = 4;

pub fn left_behind(view: &PrincipalView) -> Vec<String> {
    let (user, account) = (shell_word(&view.user), &view.account);
    let mut lines = suspects(&view.user, account);
    if let Some(time) = account.intruded(view.now) {
        let left = match changed_kinds(&view.user) {
            Some(kinds) if kinds.is_empty() => "changed none of the usual files".into(),
            Some(kinds) => format!("may have left behind: {}", listed(kinds)),
            None => "may have left keys, start-up files or jobs behind".into(),
        };
        lines.push(format!(
            "A login that was found suspect at {} had a shell, and {left}. Root can see it all with: \
             tarbac incident {user}",
            minute(time)
        ));
    }
    if account.watches_keys() && account.suspicion().is_none() {
        lines.push(
            "Any key that is added now is suspect too: a suspect session is still open, \
             or a line in the key files cannot be read."
                .into(),
        );
    }
    lines
}

/// `None` for anyone but root.
fn changed_kinds(user: &str) -> Option<Vec<&'static str>> {
    let scan = Case::open(user, None).ok()?.scan(Depth::Named);
    let mut kinds = Vec::from_iter(scan.leftovers.iter().map(|it| it.kind.words()));
    kinds.dedup();
    Some(kinds)
}

pub fn suspects(user: &str, account: &Account) -> Vec<String> {
    let line = |Suspect { of, by, .. }: &Suspect| {
        let what = if matches!(of, OriginOrKey::Key(_)) {
            "Key"
        } else {
            "Origin"
        };
        match by {
            Some(by) => format!("{what} {of} is suspect: {by} has disowned it."),
            None => format!("{what} {of} is suspect: it was added under suspicion."),
        }
    };
    let mut lines = Vec::from_iter(account.suspects().iter().rev().take(ROWS).map(line));
    if let more @ 1.. = account.suspects().len().saturating_sub(ROWS) {
        lines.push(format!("So are {more} more, which --json lists."));
    }
    if !lines.is_empty() {
        let user = shell_word(user);
        lines.push(format!(
            "Only this lifts that: tarbac trust approve {user} ORIGIN|KEY"
        ));
    }
    lines
}

pub fn suspects_as_json(account: &Account) -> Value {
    let suspect = |Suspect { of, since, by }: &Suspect| json!({of.field(): of.to_string(), "since": utc(*since), "disowned_by": by});
    account.suspects().iter().map(suspect).collect()
}
