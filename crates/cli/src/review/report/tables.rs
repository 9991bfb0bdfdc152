//! The report's tables, which the terminal and the page share.

use std::cmp::Reverse;

use super::actions::{self, Action};
use super::incidents::Incident;
use super::summary::{Row, Section, Summary};
use crate::output::page::minute;
use crate::review::table::Table;

pub fn actions(summary: &Summary) -> Table {
    let cells = |Action { user, what, next }| vec![user.unwrap_or("—".into()), what, next];
    Table {
        title: "Needs action",
        key: "needs_action",
        hint: "",
        headings: vec!["user", "what", "next step"],
        rows: actions::of(summary).into_iter().map(cells).collect(),
    }
}

pub fn incidents(summary: &Summary) -> Table {
    let cells = |(user, incident): (&str, &Incident)| {
        vec![
            user.into(),
            incident.what(),
            incident.began.map_or("unknown".into(), minute),
            incident.ended.map_or("still open".into(), minute),
            incident.reason.clone(),
        ]
    };
    Table {
        title: "Incidents",
        key: "incidents",
        hint: "For what happened in one, and what to do, run: tarbac incident USER",
        headings: vec!["user", "what", "began", "ended", "why"],
        rows: summary.incidents.sorted().into_iter().map(cells).collect(),
    }
}

pub fn by_user(section: &Section) -> Table {
    of_rows(section, section.rows.iter())
}

/// For a page, which shows only the first few rows at once.
pub fn newest_first(section: &Section) -> Table {
    let mut rows = Vec::from_iter(section.rows.iter());
    rows.sort_by_key(|row| Reverse(row.last));
    of_rows(section, rows)
}

fn of_rows<'a>(section: &Section, rows: impl IntoIterator<Item = &'a Row>) -> Table {
    let cells = |row: &Row| {
        vec![
            row.user.clone(),
            row.what.clone(),
            row.count.to_string(),
            minute(row.last),
            row.place.to_string(),
            row.reason.clone(),
        ]
    };
    Table {
        title: section.title,
        key: section.key,
        hint: "",
        headings: vec!["user", section.column, "times", "last", "from", "why"],
        rows: rows.into_iter().map(cells).collect(),
    }
}
