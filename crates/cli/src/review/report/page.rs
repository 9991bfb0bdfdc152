//! The report as a page: what needs action, then what happened, then the drawings.

use std::cmp::Reverse;

use tarbac_model::reason::figure;

use super::summary::{Person, Summary};
use super::text::headline;
use super::{charts, tables};
use crate::output::page::counted;
use crate::review::html::{self, escaped, paragraph};

/// Each heading with its sections.
const TOPICS: [(&str, &[&str]); 3] = [
    (
        "Proofs",
        &[
            "held_logins",
            "wrong_codes",
            "unproven_logins",
            "proven_logins",
            "proofs",
        ],
    ),
    ("Approvals", &["requests"]),
    ("Refusals", &["refused", "would_refuse", "withheld"]),
];
const SHOWN_ACTIONS: usize = 20;
const SHOWN_CHARTS: usize = 12;
const MAX_CHARTS: usize = 500;

pub fn of(summary: &Summary) -> String {
    let source = match summary.is_replay {
        true => "What the policy would have done to these logs.",
        false => "From the host's records.",
    };
    let mut body = paragraph("lead", &format!("{} {source}", headline(summary)));
    body += &needs_action(summary);
    body += &happenings(summary);
    body += &timelines(summary);
    body += &format!(
        "<h2>Opinions and the roles' bars</h2>\n<p class=\"note\">A dot is a user's latest \
         standing; a red cross is a suspect login's trust. A role takes trust on or to the right \
         of its bar. Inheritance, delegation and <code>when</code> clauses can raise a bar.</p>\n{}",
        charts::triangle(summary)
    );
    let host = (summary.host.as_ref()).map_or(String::new(), |host| format!(" on {host}"));
    html::page(&format!("tarbac report{host}"), &body)
}

fn needs_action(summary: &Summary) -> String {
    let actions = tables::actions(summary);
    match actions.rows.is_empty() {
        true => paragraph("calm", "Nothing needs action."),
        false => format!(
            "<section class=\"urgent\">\n{}</section>\n",
            html::section_showing(2, &actions, SHOWN_ACTIONS)
        ),
    }
}

fn happenings(summary: &Summary) -> String {
    let incidents = tables::incidents(summary);
    let mut tiles = html::tile(&incidents, incidents.rows.len(), true);
    let mut topics = html::section(2, &incidents);
    let mut add = |keys: &[&str]| {
        let mut sections = String::new();
        let shown = |key| summary.shown_sections().find(|it| it.key == key);
        for section in keys.iter().copied().filter_map(shown) {
            let (table, count) = (
                tables::newest_first(&section),
                section.rows.total() as usize,
            );
            tiles += &html::tile(&table, count, section.key == "suspect_logins");
            sections.extend((count > 0).then(|| html::section(3, &table)));
        }
        sections
    };
    topics += &add(&["suspect_logins"]);
    for (title, keys) in TOPICS {
        topics += &format!("<h2>{title}</h2>\n");
        topics += &match add(keys) {
            sections if sections.is_empty() => paragraph("note", "None."),
            sections => sections,
        };
    }
    let notes = html::notes(summary.notes.iter().cloned());
    format!("<nav>{tiles}</nav>\n{notes}{topics}")
}

fn timelines(summary: &Summary) -> String {
    let mut users: Vec<_> = summary.users.iter().collect();
    users.sort_by_key(|(_, person)| Reverse((person.suspect_logins(), person.logins.len())));
    let chart = |(user, person): &(&String, &Person)| {
        format!(
            "<figure><figcaption><b><bdi>{}</bdi></b> standing {}, {}, {} suspect</figcaption>{}</figure>\n",
            escaped(user),
            figure(person.standing()),
            counted(person.logins.len(), "login"),
            person.suspect_logins(),
            charts::timeline(summary, person)
        )
    };
    let drawn = Vec::from_iter(users.iter().take(MAX_CHARTS).map(chart));
    let (first, rest) = drawn.split_at(drawn.len().min(SHOWN_CHARTS));
    let mut html = format!(
        "<h2>Trust over time</h2>\n<p class=\"note\">The line is the account's standing. A dot is \
         a login's trust, and a red cross a suspect one. Dashed lines are the roles' bars.</p>\n\
         <div class=\"users\">\n{}</div>\n",
        first.concat()
    );
    if !rest.is_empty() {
        html += &format!(
            "<details><summary>{}</summary><div class=\"users\">\n{}</div></details>\n",
            counted(rest.len(), "more user"),
            rest.concat()
        );
    }
    if users.len() > MAX_CHARTS {
        let rest = counted(users.len() - MAX_CHARTS, "quieter user");
        html += &paragraph("note", &format!("Not drawn: {rest}."));
    }
    html
}
