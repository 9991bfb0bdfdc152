//! The report for a terminal, and as JSON.

use std::io;

use serde_json::{Value, json};
use tarbac_model::Opinion;

use super::summary::{Row, Section, Summary};
use crate::output::page::{Page, counted, minute, utc};

pub fn headline(summary: &Summary) -> String {
    let Some((first, last)) = summary.period else {
        return "No logins or decisions are on record for this period.".into();
    };
    format!(
        "{} by {}, {} to {}.",
        counted(summary.logins(), "login"),
        counted(summary.users.len(), "user"),
        minute(first),
        minute(last)
    )
}

pub fn headings(section: &Section) -> Vec<String> {
    let names = ["user", section.column, "times", "last", "from", "why"];
    names.map(str::to_uppercase).to_vec()
}

pub fn cells(row: &Row) -> Vec<String> {
    vec![
        row.user.clone(),
        row.what.clone(),
        row.count.to_string(),
        minute(row.last),
        row.place.to_string(),
        row.reason.clone(),
    ]
}

pub fn write(page: &mut Page, summary: &Summary) -> io::Result<()> {
    page.line(headline(summary))?;
    for section in summary.shown_sections() {
        let total = section.rows.total();
        page.heading(format!("{}: {total}", section.title))?;
        if total > 0 {
            let mut rows = vec![headings(&section)];
            rows.extend(section.rows.iter().map(cells));
            page.table(2, &rows)?;
        }
    }
    summary.notes.iter().try_for_each(|note| page.heading(note))
}

pub fn json(summary: &Summary) -> Value {
    let parts = |opinion: Opinion| [opinion.t(), opinion.d(), opinion.u()];
    let users = summary.users.iter().map(|(user, person)| {
        json!({"user": user, "logins": person.logins.len(), "standing": parts(person.standing())})
    });
    let mut report = json!({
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
