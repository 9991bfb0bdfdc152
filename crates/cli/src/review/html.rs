//! The parts of a page that loads nothing and runs nothing. All text passes through [`escaped`].

use std::io::Write;
use std::path::Path;

use anyhow::{Context, ensure};
use jiff::ZonedDateTime;
use tarbac_model::text::printable;

use super::table::Table;

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
"#;
const STYLE: &str = include_str!("style.css");
/// A longer table is folded after these, so that it does not bury what follows.
const SHOWN_ROWS: usize = 8;
/// A column of up to this many characters, such as names or times, stays on one line.
const SHORT_COLUMN: usize = 32;

pub fn escaped(text: &str) -> String {
    (printable(text).replace('&', "&amp;"))
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// For a drawing, where text does not wrap.
pub fn label(text: &str, room: usize) -> String {
    match text.char_indices().nth(room) {
        Some((end, _)) => escaped(&text[..end]) + "…",
        None => escaped(text),
    }
}

pub fn page(title: &str, body: &str) -> String {
    let title = escaped(title);
    // The page may be read far from where it was made.
    let zone = ZonedDateTime::now()
        .strftime("Times are in the zone %:Q.")
        .to_string();
    format!(
        "{HEAD}<title>{title}</title>\n<style>{STYLE}</style>\n<h1>{title}</h1>\n{body}{}</html>\n",
        paragraph("note", &zone)
    )
}

pub fn paragraph(class: &str, text: &str) -> String {
    format!("<p class=\"{class}\">{}</p>\n", escaped(text))
}

/// What the page could not cover.
pub fn notes(notes: impl Iterator<Item = String>) -> String {
    const SHOWN: usize = 4;
    let notes = Vec::from_iter(notes.map(|note| paragraph("caveat", &note)));
    match notes.split_at_checked(SHOWN) {
        Some((shown, rest @ [_, _, ..])) => format!(
            "{}<details><summary>{} more notes</summary>\n{}</details>\n",
            shown.concat(),
            rest.len(),
            rest.concat()
        ),
        _ => notes.concat(),
    }
}

/// A count that leads to its table, if that has anything to show.
pub fn tile(table: &Table, count: usize, is_alarming: bool) -> String {
    let Table { key, title, .. } = table;
    let class = match (count, is_alarming) {
        (0, _) => return format!("<a class=\"nil\"><b>0</b>{title}</a>"),
        (_, true) => "alarm",
        (_, false) => "plain",
    };
    format!("<a class=\"{class}\" href=\"#{key}\"><b>{count}</b>{title}</a>")
}

/// Under a heading of this level, and folded if it is long.
pub fn section(level: u8, table: &Table) -> String {
    section_showing(level, table, SHOWN_ROWS)
}

/// Folded after `shown` rows, unless that would hide only a few.
pub fn section_showing(level: u8, table: &Table, shown: usize) -> String {
    let Table { key, title, .. } = table;
    let mut html = format!("<h{level} id=\"{key}\">{title}</h{level}>\n");
    if table.rows.is_empty() {
        return html + &paragraph("note", "None.");
    }
    if !table.hint.is_empty() {
        html += &paragraph("note", table.hint);
    }
    let heading = |text: &&str| format!("<th>{text}</th>");
    let headings = String::from_iter(table.headings.iter().map(heading));
    let all = table.rows.len();
    let (first, rest) = (table.rows).split_at(if all > shown + shown / 2 { shown } else { all });
    html += &format!(
        "<div class=\"wide\"><table>\n<thead><tr>{headings}</tr></thead>\n<tbody>\n{}</tbody>\n",
        rows(table, first)
    );
    if rest.is_empty() {
        return html + "</table></div>\n";
    }
    // One table, so that its columns line up, and paper gets all of it.
    format!(
        "{html}<tbody class=\"rest\">\n{}</tbody></table>\n\
         <label class=\"more\"><input type=\"checkbox\"> Show all {all}</label></div>\n",
        rows(table, rest)
    )
}

fn rows(table: &Table, rows: &[Vec<String>]) -> String {
    let is_long = |at: usize| (table.rows.iter()).any(|row| row[at].chars().count() > SHORT_COLUMN);
    let long = Vec::from_iter((0..table.headings.len()).map(is_long));
    let cell = |(at, text): (usize, &String)| match (table.headings[at], escaped(text)) {
        ("state" | "ended", text) => format!("<td data-state=\"{text}\">{text}</td>"),
        (_, text) if long[at] => format!("<td class=\"long\">{text}</td>"),
        (_, text) => format!("<td>{text}</td>"),
    };
    let row = |cells: &Vec<String>| {
        let cells = String::from_iter(cells.iter().enumerate().map(cell));
        format!("<tr>{cells}</tr>\n")
    };
    rows.iter().map(row).collect()
}

/// `--html auth.log auth.log.1` must not cost a log.
pub fn check_target(target: &Path) -> anyhow::Result<()> {
    ensure!(
        target == Path::new("-")
            || (target.extension()).is_some_and(|ending| ending == "html" || ending == "htm"),
        "--html {}: the page's name must end in .html; for standard output, use --html -",
        target.display()
    );
    Ok(())
}

/// To a file, or for `-` to `out`.
pub fn deliver(target: &Path, page: &str, out: &mut dyn Write) -> anyhow::Result<()> {
    if target == Path::new("-") {
        return Ok(out.write_all(page.as_bytes())?);
    }
    save(target, page).with_context(|| format!("cannot write {}", target.display()))
}

/// For its owner's eyes only, and never through a link that stands in its place.
fn save(file: &Path, page: &str) -> anyhow::Result<()> {
    let mut draft = tempfile::NamedTempFile::new_in(std::path::absolute(file)?.with_file_name(""))?;
    draft.write_all(page.as_bytes())?;
    draft.persist(file)?;
    Ok(())
}
