//! The review for a terminal, and as a page.

use std::collections::BTreeSet;
use std::io;

use super::document::Review;
use super::tables::{self, Tables};
use crate::output::page::{Page, counted};
use crate::review::html;

fn title(review: &Review) -> String {
    match &review.hosts[..] {
        [only] => format!("Access review of {}", only.host),
        hosts => format!("Access review of {} hosts", hosts.len()),
    }
}

fn headline(review: &Review) -> String {
    let users = BTreeSet::from_iter(review.rows.iter().map(|row| &row.user));
    let roles = BTreeSet::from_iter(review.rows.iter().map(|row| &row.role));
    let since = review.hosts.iter().map(|host| host.since).min();
    let until = review.hosts.iter().map(|host| host.until).max();
    let period = (since.zip(until)).map(|(since, until)| format!(", {since} to {until}"));
    format!(
        "{} in {}{}. Members are as on the day of the review.",
        counted(users.len(), "user"),
        counted(roles.len(), "role"),
        period.unwrap_or_default()
    )
}

pub fn text(page: &mut Page, review: &Review) -> io::Result<()> {
    let tables = Tables::of(review);
    page.line(title(review))?;
    page.line(headline(review))?;
    for table in [
        &tables.hosts,
        &tables.access.without("gives"),
        &tables::roles(review),
        &tables.delegations,
        &tables.approvals,
    ] {
        table.write(page, table.rows.len())?;
    }
    // Last, since the end is what stays on the screen.
    for (table, count) in &tables.findings {
        table.write(page, *count)?;
    }
    review.all_notes().try_for_each(|note| page.heading(note))
}

pub fn page(review: &Review) -> String {
    let tables = Tables::of(review);
    let records = [&tables.delegations, &tables.approvals];
    let mut body = html::paragraph("lead", &headline(review)) + "<nav>";
    for (table, count) in &tables.findings {
        body += &html::tile(table, *count, true);
    }
    for table in records.into_iter().chain([&tables.access]) {
        body += &html::tile(table, table.rows.len(), false);
    }
    body += "</nav>\n";
    body += &html::notes(review.all_notes());
    body += "<h2>To decide</h2>\n";
    let findings = Vec::from_iter(tables.findings.iter().filter(|(_, count)| *count > 0));
    if findings.is_empty() {
        body += &html::paragraph("note", "Nothing stands out.");
    }
    body.extend(findings.iter().map(|(table, _)| html::section(3, table)));
    body.extend(records.map(|table| html::section(2, table)));
    body += &html::section(2, &tables.hosts);
    body += &html::section_showing(2, &tables.access, tables.access.rows.len());
    html::page(&title(review), &body)
}
