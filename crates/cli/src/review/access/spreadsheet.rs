//! The review as CSV whose cells no spreadsheet takes for formulas.

use std::collections::BTreeMap;
use std::io::Write;

use tarbac_model::text::printable;

use super::document::{Approval, Delegation, Host, Review, Row};
use super::moment::Moment;
use super::words;
use crate::output::page::{because, utc};

type Column = (&'static str, fn(&Row, &Host) -> String);

const COLUMNS: &[Column] = &[
    ("host", |row, _| row.host.clone()),
    ("user", |row, _| row.user.clone()),
    ("role", |row, _| row.role.clone()),
    ("state", |row, _| words::state(row.state).replace(' ', "_")),
    ("held", |row, _| words::held(row)),
    ("permissions", |row, _| words::permissions(row).join("; ")),
    ("groups", |row, _| row.groups.join("; ")),
    ("last_used", |row, _| time(row.last_used)),
    ("last_use", |row, _| {
        each(row.last_use.as_slice(), words::last_use)
    }),
    ("unused", |row, _| words::yes_or_no(row.unused).into()),
    ("gates", |row, _| row.gates.count.to_string()),
    ("activations", |row, _| row.activations.count.to_string()),
    ("logins", |row, _| row.logins.count.to_string()),
    ("last_login", |row, _| time(row.logins.last)),
    ("delegations", |row, _| each(&row.delegations, delegation)),
    ("approvals", |row, _| each(&row.approvals, approval)),
    ("conflicts", |row, _| each(&row.conflicts, words::conflict)),
    ("can_prove", |row, _| words::yes_or_no(row.can_prove).into()),
    ("since", |_, host| utc(host.since.0)),
    ("until", |_, host| utc(host.until.0)),
    ("complete", |_, host| {
        words::yes_or_no(Some(host.complete)).into()
    }),
];

pub fn write(review: &Review, out: &mut dyn Write) -> anyhow::Result<()> {
    let hosts = BTreeMap::from_iter(review.hosts.iter().map(|host| (&host.host, host)));
    let mut sheet = csv::Writer::from_writer(Vec::new());
    sheet.write_record(COLUMNS.iter().map(|(name, _)| name))?;
    for row in &review.rows {
        let host = hosts[&row.host];
        sheet.write_record(COLUMNS.iter().map(|(_, cell)| as_text(&cell(row, host))))?;
    }
    // Written here, so that a closed pipe is the plain I/O error that `main` knows.
    Ok(out.write_all(&sheet.into_inner()?)?)
}

fn time(moment: Option<Moment>) -> String {
    moment.map(String::from).unwrap_or_default()
}

fn each<T>(items: &[T], word: fn(&T) -> String) -> String {
    Vec::from_iter(items.iter().map(word)).join("; ")
}

fn delegation(grant: &Delegation) -> String {
    let Delegation { role, from, to, .. } = grant;
    let end = match grant.revoked {
        Some(revoked) => format!("revoked {}", utc(revoked.0)),
        None => format!("until {}", utc(grant.expires.0)),
    };
    let (granted, why) = (utc(grant.granted.0), because(&grant.reason));
    format!("{granted} {role} from {from} to {to}, {end}{why}")
}

fn approval(approval: &Approval) -> String {
    let (what, outcome) = (words::asked_for(approval), words::outcome(approval));
    format!(
        "{} {what}, {outcome}{}",
        utc(approval.made.0),
        because(&approval.reason)
    )
}

/// Puts `'` before whatever would begin a formula. Where the decimal mark is a comma, a spreadsheet
/// splits lines at `;`, so a cell may begin after each of those too. Tabs and line ends are escaped.
fn as_text(cell: &str) -> String {
    let guarded = |part: &str| {
        let bare = part.trim_start_matches(|it: char| it.is_whitespace() || it == '"');
        match bare.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) {
            true => format!("'{part}"),
            false => part.into(),
        }
    };
    Vec::from_iter(printable(cell).split(';').map(guarded)).join(";")
}
