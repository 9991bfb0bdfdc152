//! The report for a terminal, and as JSON.

use std::io;

use serde_json::{Value, json};
use tarbac_model::Opinion;

use super::actions::{self, Action};
use super::summary::Summary;
use super::tables;
use crate::output::page::{Page, counted, minute, utc};

pub fn headline(summary: &Summary) -> String {
    let host = (summary.host.as_ref()).map_or(String::new(), |host| format!(" on {host}"));
    let Some((first, last)) = summary.period else {
        return format!("No logins or decisions are on record{host} for this period.");
    };
    format!(
        "{} by {}{host}, {} to {}.",
        counted(summary.logins(), "login"),
        counted(summary.users.len(), "user"),
        minute(first),
        minute(last)
    )
}

pub fn write(page: &mut Page, summary: &Summary) -> io::Result<()> {
    page.line(headline(summary))?;
    let actions = actions::of(summary);
    if !actions.is_empty() {
        page.heading(format!("Needs action: {}", actions.len()))?;
    }
    for Action { user, what, next } in actions {
        let user = user.map_or(String::new(), |user| format!("{user}: "));
        page.line(format!("  {user}{what}"))?;
        page.line(format!("    next: {next}"))?;
    }
    let incidents = tables::incidents(summary);
    if !incidents.rows.is_empty() {
        incidents.write(page, incidents.rows.len())?;
    }
    for section in summary.shown_sections() {
        tables::by_user(&section).write(page, section.rows.total() as usize)?;
    }
    summary.notes.iter().try_for_each(|note| page.heading(note))
}

pub fn json(summary: &Summary) -> Value {
    let parts = |opinion: Opinion| [opinion.t(), opinion.d(), opinion.u()];
    let users = summary.users.iter().map(|(user, person)| {
        json!({"user": user, "logins": person.logins.len(), "standing": parts(person.standing())})
    });
    let incidents = summary.incidents.sorted().into_iter().map(|(user, it)| {
        json!({
            "user": user,
            "kind": it.kind.name(),
            "began": it.began.map(utc),
            "ended": it.ended.map(utc),
            "count": it.count,
            "reason": it.reason,
        })
    });
    let mut report = json!({
        "host": summary.host,
        "since": summary.since.map(utc),
        "until": summary.until.map(utc),
        "needs_action": actions::of(summary),
        "incidents": Value::from_iter(incidents),
        "source": if summary.is_replay { "logs" } else { "records" },
        "first": summary.period.map(|period| utc(period.0)),
        "last": summary.period.map(|period| utc(period.1)),
        "users": Value::from_iter(users),
        "notes": summary.notes,
    });
    for section in summary.sections() {
        report[section.key] = Value::from_iter(section.rows.iter().map(|row| {
            let mut value = json!({
                "user": row.user,
                section.column: row.what,
                "count": row.count,
                "first": utc(row.first),
                "last": utc(row.last),
                "address": row.place.to_string(),
                "trust": parts(row.trust),
                "reason": row.reason,
            });
            value["credential"] = json!(row.credential);
            value["certificate"] = json!(row.certificate);
            if !row.details.is_null() {
                value["details"] = row.details.clone();
            }
            value
        }));
    }
    report
}
