//! The review's tables, which the terminal and the page share.

use std::collections::{BTreeMap, BTreeSet};

use super::document::{Review, Row, RowState};
use super::{findings, words};
use crate::output::page::{counted, date, listed};
use crate::review::table::Table;

pub struct Tables {
    pub hosts: Table,
    pub access: Table,
    /// What calls for a decision, each with how many cases it holds.
    pub findings: Vec<(Table, usize)>,
    pub delegations: Table,
    pub approvals: Table,
}

impl Tables {
    pub fn of(review: &Review) -> Self {
        let trimmed = |table| trimmed(review, table);
        let findings = findings::of(review);
        let access = match review.asks_for_proof() {
            true => trimmed(access(review)),
            false => trimmed(access(review)).without("can prove"),
        };
        Self {
            hosts: hosts(review),
            access,
            findings: (findings
                .into_iter()
                .map(|(table, count)| (trimmed(table), count)))
            .collect(),
            delegations: trimmed(delegations(review)),
            approvals: trimmed(approvals(review)),
        }
    }
}

fn hosts(review: &Review) -> Table {
    let rows = review.hosts.iter().map(|host| {
        vec![
            host.host.clone(),
            host.since.to_string(),
            host.until.to_string(),
            host.generated.to_string(),
            words::mode(host.mode).into(),
            words::yes_or_no(Some(host.complete)).into(),
            listed(&host.exempt),
        ]
    });
    Table {
        title: "Hosts",
        key: "hosts",
        hint: "",
        headings: vec![
            "host",
            "from",
            "to",
            "reviewed",
            "mode",
            "complete",
            "exempt from gates",
        ],
        rows: rows.collect(),
    }
}

fn access(review: &Review) -> Table {
    let cells = |row: &Row| {
        let when = match (row.last_used, row.unused) {
            (Some(time), _) => date(time.0),
            (None, Some(_)) => "never".into(),
            (None, None) => "unknown".into(),
        };
        let how = match (&row.last_use, row.logins.count) {
            (Some(last), _) => words::last_use(last),
            (None, 0) => String::new(),
            (None, logins) => format!("{}, no use", counted(logins as usize, "login")),
        };
        let state = match (row.state, row.unused) {
            (RowState::Held, Some(true)) => "unused",
            (state, _) => words::state(state),
        };
        vec![
            row.host.clone(),
            row.user.clone(),
            row.role.clone(),
            state.into(),
            when,
            how,
            words::yes_or_no(row.can_prove).into(),
            words::held(row),
            words::gives(row),
        ]
    };
    Table {
        title: "Roles held",
        key: "access",
        hint: "A role is used when it opens a gate such as sudo, or is activated. Being active at \
               a login counts only for a role that opens no gate.",
        headings: vec![
            "host",
            "user",
            "role",
            "state",
            "last used",
            "use",
            "can prove",
            "held",
            "gives",
        ],
        rows: review.rows.iter().map(cells).collect(),
    }
}

/// For a terminal, which has no room for this in every row.
pub fn roles(review: &Review) -> Table {
    let cells = |row: &Row| vec![row.host.clone(), row.role.clone(), words::gives(row)];
    let table = Table {
        title: "Permissions, by role",
        key: "roles",
        hint: "",
        headings: vec!["host", "role", "gives"],
        rows: Vec::from_iter(BTreeSet::from_iter(review.rows.iter().map(cells))),
    };
    trimmed(review, table)
}

fn trimmed(review: &Review, table: Table) -> Table {
    match review.hosts.len() {
        1 => table.without("host"),
        _ => table,
    }
}

/// Each once, although it stands in the rows of both parties and of the role's juniors.
fn delegations(review: &Review) -> Table {
    let mut rows = BTreeMap::new();
    for row in &review.rows {
        for grant in &row.delegations {
            let end = match grant.revoked {
                Some(revoked) => format!("revoked {revoked}"),
                None => grant.expires.to_string(),
            };
            let names = [&row.host, &grant.role, &grant.from, &grant.to].map(String::clone);
            let rest = [grant.granted.to_string(), end, grant.reason.clone()];
            rows.insert(
                (&row.host, grant.granted, &grant.id),
                [&names[..], &rest].concat(),
            );
        }
    }
    Table {
        title: "Delegations",
        key: "delegations",
        hint: "",
        headings: vec!["host", "role", "from", "to", "granted", "until", "reason"],
        rows: rows.into_values().collect(),
    }
}

fn approvals(review: &Review) -> Table {
    let mut rows = BTreeMap::new();
    for row in &review.rows {
        for approval in &row.approvals {
            let cells = vec![
                row.host.clone(),
                row.user.clone(),
                words::asked_for(approval),
                approval.made.to_string(),
                words::outcome(approval),
                approval.uses.to_string(),
                approval.reason.clone(),
            ];
            rows.insert((&row.host, approval.made, &approval.id), cells);
        }
    }
    Table {
        title: "Approvals",
        key: "approvals",
        hint: "",
        headings: vec![
            "host",
            "user",
            "asked for",
            "when",
            "outcome",
            "uses",
            "reason",
        ],
        rows: rows.into_values().collect(),
    }
}
