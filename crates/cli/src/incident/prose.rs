//! An incident on one screen.

use std::cmp::Reverse;
use std::io;

use tarbac_model::Time;
use tarbac_model::text::clipped;
use tarbac_model::trust::{Attempt, AttemptResult};

use super::contents::Contents;
use super::places::Kind;
use super::processes::Running;
use super::scan::{Gap, Leftover};
use super::story::{Tries, Visit};
use super::tell::Findings;
use super::{steps, warnings};
use crate::output::page::{Page, counted, listed, minute};
use crate::output::proof::method_and_key;

/// Of any one list.
const ROWS: usize = 4;
const WIDTH: usize = 100;

pub fn write(page: &mut Page, findings: &Findings) -> io::Result<()> {
    let (case, story) = (findings.case, &findings.case.story);
    let (user, host) = (&case.who.name, tarbac_host::requests::host_name());
    let host = host.as_deref().unwrap_or("this host");
    page.line(format!("{user} on {host}, since {}", minute(case.since)))?;
    if let Some(suspicion) = case.account.suspicion() {
        page.line(format!(
            "! The password is suspect since {}.",
            minute(suspicion.since)
        ))?;
    }
    for line in warnings::suspects(user, &case.account) {
        page.line(format!("! {line}"))?;
    }
    let tries = [
        tries(&story.wrong_passwords, "wrong password"),
        tries(&story.wrong_codes, "wrong code"),
        tries(&story.held, "held login"),
    ];
    section(page, "Guessing", tries.into_iter().flatten().collect())?;
    if story.visits.is_empty() {
        page.heading("No session was suspect or unproven.")?;
    }
    let visits = findings.visits.iter().map(|(it, live)| visit(it, live));
    section(page, "Sessions in doubt", newest(visits.collect()))?;
    section(
        page,
        "Logins from new origins",
        unfamiliar(user, &story.unfamiliar),
    )?;
    let outside = [attempts(&story.other_attempts), processes(&findings.jobs)];
    section(page, "Jobs, outside any login", outside.concat())?;
    let changes =
        (story.changes.iter()).map(|(time, text)| vec![format!("{}  {text}", minute(*time))]);
    section(page, "Changes to the account", newest(changes.collect()))?;
    if case.began().is_some() {
        leftovers(page, findings)?;
    }
    section(
        page,
        "Beware",
        steps::cautions(case).into_iter().map(Into::into).collect(),
    )?;
    let steps = steps::steps(case);
    page.heading(match steps.is_empty() {
        true => "Nothing is left to do.",
        false => "To recover, run as root:",
    })?;
    let rows = (steps.into_iter()).map(|step| vec![step.command, format!("# {}", step.why)]);
    page.table(2, &Vec::from_iter(rows))
}

fn section(page: &mut Page, title: &str, lines: Vec<String>) -> io::Result<()> {
    if !lines.is_empty() {
        page.heading(title)?;
    }
    (lines.iter()).try_for_each(|line| page.line(format!("  {line}")))
}

fn more(count: usize) -> Option<String> {
    (count > 0).then(|| format!("and {count} more; --json lists them"))
}

/// The last few items, each of some lines.
fn newest(items: Vec<Vec<String>>) -> Vec<String> {
    let omitted = items.len().saturating_sub(ROWS);
    (items
        .into_iter()
        .skip(omitted)
        .flatten()
        .chain(more(omitted)))
    .collect()
}

fn first(items: Vec<Vec<String>>) -> Vec<String> {
    let omitted = items.len().saturating_sub(ROWS);
    (items.into_iter().take(ROWS).flatten().chain(more(omitted))).collect()
}

fn short(text: &str) -> String {
    match clipped(text, WIDTH) {
        whole if whole == text => whole.into(),
        start => format!("{start}…"),
    }
}

fn tries(tries: &Tries, noun: &str) -> Option<String> {
    let (first, last) = tries.span?;
    let mut origins = Vec::from_iter(&tries.by_origin);
    origins.sort_by_key(|(_, count)| Reverse(**count));
    let mut from = listed(origins.iter().take(2).map(|(origin, _)| origin));
    if let others @ 1.. = origins.len().saturating_sub(2) {
        from += &format!(" and {}", counted(others, "other origin"));
    }
    let mut when = vec![minute(first), minute(last)];
    when.dedup();
    Some(format!(
        "{} from {from}, {}",
        counted(tries.count(), noun),
        when.join(" to ")
    ))
}

fn arrival(visit: &Visit) -> String {
    let way = method_and_key(visit.login.method, visit.credential.as_ref());
    format!(
        "{} from {} ({way})",
        minute(visit.started),
        visit.login.place
    )
}

fn visit(visit: &Visit, live: &[Running]) -> Vec<String> {
    let end = match visit.ended {
        _ if visit.open.is_some() => "OPEN".into(),
        _ if visit.is_settled => "ended and cleaned up".into(),
        Some(time) => format!("ended {}", minute(time)),
        None => "ended".into(),
    };
    let doubt = if visit.is_suspect {
        "suspect"
    } else {
        "unproven"
    };
    let why = format!("{doubt}: {}", visit.doubt.as_deref().unwrap_or_default());
    let details = [vec![why], attempts(&visit.attempts), processes(live)].concat();
    let id = visit.id().unwrap_or_else(|| "-".into());
    let mut lines = vec![format!("{id}  {}, {end}", arrival(visit))];
    lines.extend(details.iter().map(|line| format!("  {line}")));
    lines
}

fn unfamiliar(user: &str, visits: &[Visit]) -> Vec<String> {
    let mut lines = newest(visits.iter().map(|it| vec![arrival(it)]).collect());
    if !lines.is_empty() {
        lines.push(format!(
            "If one was not the owner: tarbac trust disown {user} ADDRESS, and look again."
        ));
    }
    lines
}

fn attempts(attempts: &[(Time, Attempt)]) -> Vec<String> {
    let line = |(_, attempt): &(Time, Attempt)| {
        let result = match attempt.result {
            AttemptResult::WrongPassword => "wrong password",
            AttemptResult::AskedForProof => "gave no code",
            AttemptResult::Refused => "refused",
            AttemptResult::WouldRefuse => "LET THROUGH (permissive)",
            AttemptResult::Allowed => "ALLOWED",
        };
        vec![format!("tried, {result}: {}", short(&attempt.command))]
    };
    let mut lines = Vec::from_iter(attempts.iter().map(line));
    lines.dedup();
    newest(lines)
}

fn processes(processes: &[Running]) -> Vec<String> {
    let line = |it: &Running| vec![format!("runs, pid {}: {}", it.pid, short(&it.command))];
    newest(processes.iter().map(line).collect())
}

/// The line that says most: what a unit runs, or else the last, since intruders append.
fn excerpt(contents: &Contents) -> String {
    let runs = contents.lines.iter().rfind(|line| line.starts_with("Exec"));
    let line = runs.or(contents.lines.last()).map(|line| short(line));
    match contents.lines.len() + contents.omitted {
        0 | 1 => line.unwrap_or_default(),
        count => format!("{} (1 of {count} lines)", line.unwrap_or_default()),
    }
}

fn leftovers(page: &mut Page, findings: &Findings) -> io::Result<()> {
    let Findings { case, scan, .. } = findings;
    let describe = |it: &Leftover| {
        let mut line = format!(
            "{:13}  {}",
            it.kind.words(),
            short(&it.path.to_string_lossy())
        );
        if !case.was_open_at(it.changed) {
            line += &format!(" (last changed {}, when none was open)", minute(it.changed));
        }
        let excerpt = Some(excerpt(&it.contents)).filter(|text| !text.is_empty());
        vec![line + &excerpt.map(|text| format!(": {text}")).unwrap_or_default()]
    };
    let kinds = scan.leftovers.chunk_by(|a, b| a.kind == b.kind);
    let kinds = kinds.filter(|all| all[0].kind != Kind::Other);
    let mut lines = Vec::from_iter(kinds.flat_map(|all| first(all.iter().map(describe).collect())));
    if lines.is_empty() {
        lines.push("nothing that is known to run code or let someone in".into());
    }
    section(page, "Left behind", lines)?;

    let others = scan.leftovers.iter().filter(|it| it.kind == Kind::Other);
    let (during, later): (Vec<_>, Vec<_>) = others.partition(|it| case.was_open_at(it.changed));
    let name = |it: &&Leftover| {
        let mark = if it.is_executable() {
            " (executable)"
        } else {
            ""
        };
        vec![format!("{}{mark}", short(&it.path.to_string_lossy()))]
    };
    let mut lines = first(during.iter().map(name).collect());
    if !later.is_empty() {
        lines.push(format!(
            "{} changed later; --json lists them",
            counted(later.len(), "file")
        ));
    }
    section(
        page,
        "Other changed files, which quarantine takes only with --all",
        lines,
    )?;

    let mut gaps = Vec::from_iter(&scan.gaps);
    gaps.sort_by_key(|gap| !gap.is_serious);
    let gap = |gap: &&Gap| {
        vec![format!(
            "{}: {}",
            short(&gap.path.to_string_lossy()),
            gap.why
        )]
    };
    let mut lines = first(gaps.iter().map(gap).collect());
    lines.push(listed(steps::never_looked_at(case)));
    section(page, "Not looked at", lines)
}
