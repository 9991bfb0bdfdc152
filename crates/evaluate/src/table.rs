//! The scores as Markdown, and their place in the manual.

use crate::generate::{DAYS, USERS};
use crate::score::{Column, Count, Outcome, PROOF_TARGETS, Scores, TARGETS, Target};

const BEGIN: &str = "<!-- make evaluate writes from here -->\n";
const END: &str = "<!-- to here -->";
const DEFENCES: [Column; 4] = [
    Column::Operator,
    Column::Admin,
    Column::Faillock,
    Column::Fail2ban,
];
const CARE: [Column; 3] = [Column::Listed, Column::ListedNoResets, Column::NoResets];

/// A title, and the rows and the outcome that it stands for.
pub struct Section {
    pub title: &'static str,
    pub of_owners: bool,
    pub outcome: Outcome,
}

pub const DENIED: Section = Section {
    title: "Owners denied their role",
    of_owners: true,
    outcome: Outcome::Wrong,
};
pub const ASKED: Section = Section {
    title: "Owners asked for a code",
    of_owners: true,
    outcome: Outcome::Asked,
};
pub const ADMITTED: Section = Section {
    title: "Intruders who got the role",
    of_owners: false,
    outcome: Outcome::Wrong,
};

/// Only none at all is shown as 0, and only every one as 100.
pub fn percent(value: f64) -> String {
    match value {
        0.0 | 100.0 => format!("{value}%"),
        ..0.01 => "<0.01%".into(),
        ..1.0 => format!("{value:.2}%"),
        99.9.. => ">99.9%".into(),
        _ => format!("{value:.1}%"),
    }
}

pub fn markdown(scores: &Scores) -> String {
    let (first, last) = (scores.seeds.start, scores.seeds.end - 1);
    let both_roles = [&Column::COMPARED[..], &[Column::AdminWithProof]].concat();
    let under_other_care = Section {
        title: "Owners denied the 0.8 role, under other care",
        ..DENIED
    };
    let each = |resets: u64| resets as f64 / (last - first + 1) as f64;
    let parts = [
        format!(
            "Generated histories of {USERS} users and {DAYS} days each, seeds {first} to {last}.\n"
        ),
        "### With proof, and no admin acting\n".into(),
        headline(scores),
        targets(scores, &PROOF_TARGETS),
        section(scores, &DENIED, &both_roles),
        section(
            scores,
            &ASKED,
            &[Column::WithProof, Column::AlwaysAsk, Column::Freeman],
        ),
        section(scores, &ADMITTED, &both_roles),
        "### Without proof, and an admin who resets passwords\n".into(),
        targets(scores, &TARGETS),
        section(scores, &DENIED, &DEFENCES),
        section(scores, &ADMITTED, &DEFENCES),
        section(scores, &under_other_care, &CARE),
        format!(
            "Password resets in one history, on average: {:.0}; with the offices listed, {:.0}.\n",
            each(scores.resets.unlisted),
            each(scores.resets.listed)
        ),
    ];
    parts.join("\n")
}

fn head(first_cells: &str, figures: usize, columns: &[Column]) -> String {
    let labels = Vec::from_iter(columns.iter().map(|column| column.label())).join(" | ");
    let rule = "--:|".repeat(figures + columns.len());
    format!("| {first_cells} | {labels} |\n|---|{rule}\n")
}

fn cells(count: &Count, outcome: Outcome, columns: &[Column]) -> String {
    let cell = |column: &Column| percent(count.percent_with(outcome, *column));
    Vec::from_iter(columns.iter().map(cell)).join(" | ")
}

fn headline(scores: &Scores) -> String {
    let columns = [&[Column::WithResets], &Column::COMPARED[..]].concat();
    let mut text = head("Share of sessions", 0, &columns);
    for target in &PROOF_TARGETS {
        let cells = cells(&scores.count(target.row), target.outcome, &columns);
        text += &format!("| {} | {cells} |\n", target.text);
    }
    text
}

fn targets(scores: &Scores, targets: &[Target]) -> String {
    let mut text =
        "| Target | At most | Measured | Worst history | |\n|---|--:|--:|--:|---|\n".to_owned();
    for target in targets {
        let count = scores.count(target.row);
        text += &format!(
            "| {} | {}% | {} ({} of {}) | {} | {} |\n",
            target.text,
            target.percent,
            percent(count.percent_with(target.outcome, target.column)),
            count.with(target.outcome, target.column),
            count.sessions,
            percent(scores.worst(target)),
            if scores.meets(target) {
                "met"
            } else {
                "MISSED"
            },
        );
    }
    text
}

fn section(scores: &Scores, section: &Section, columns: &[Column]) -> String {
    let mut text = head(&format!("{} | Sessions", section.title), 1, columns);
    for (row, count) in
        (scores.total.iter()).filter(|(row, _)| row.is_owners() == section.of_owners)
    {
        let cells = cells(count, section.outcome, columns);
        let indent = if row.is_detail() { "… " } else { "" };
        text += &format!(
            "| {indent}{} | {} | {cells} |\n",
            row.label(),
            count.sessions
        );
    }
    text
}

/// The page with `tables` between its two markers.
pub fn insert(page: &str, tables: &str) -> anyhow::Result<String> {
    let parts =
        (page.split_once(BEGIN)).and_then(|(before, rest)| Some((before, rest.split_once(END)?.1)));
    let Some((before, after)) = parts else {
        anyhow::bail!("the markers {} and {END} are missing", BEGIN.trim());
    };
    Ok(format!("{before}{BEGIN}\n{tables}\n{END}{after}"))
}
