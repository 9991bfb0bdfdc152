//! What in a review calls for a decision. Each table comes with how many cases it holds.

use std::collections::{BTreeMap, BTreeSet};

use super::document::{Review, Row, RowState};
use super::words;
use crate::output::page::listed;
use crate::review::table::Table;

pub fn of(review: &Review) -> Vec<(Table, usize)> {
    let mut findings = vec![conflicts(review), without_account(review), unused(review)];
    findings.extend(review.asks_for_proof().then(|| cannot_prove(review)));
    findings
}

fn conflicts(review: &Review) -> (Table, usize) {
    let mut cases: BTreeMap<_, (BTreeSet<&String>, &str)> = BTreeMap::new();
    for row in &review.rows {
        for conflict in &row.conflicts {
            let case = cases
                .entry((&row.host, &row.user, &conflict.rule))
                .or_default();
            case.0.insert(&row.role);
            if case.1.is_empty() || conflict.blocks {
                case.1 = words::effect(conflict);
            }
        }
    }
    let count = cases.len();
    let rows = cases
        .into_iter()
        .map(|((host, user, rule), (roles, effect))| {
            vec![
                host.clone(),
                user.clone(),
                listed(roles),
                rule.clone(),
                effect.into(),
            ]
        });
    let table = Table {
        title: "Separation conflicts",
        key: "conflicts",
        hint: "These users hold roles that a rule keeps apart. Decide whether each needs them all.",
        headings: vec!["host", "user", "roles", "rule", "effect"],
        rows: rows.collect(),
    };
    (table, count)
}

/// The users of the rows that `picks` takes, by host and role, and how many rows those are.
fn by_role(review: &Review, picks: impl Fn(&Row) -> bool) -> (Vec<Vec<String>>, usize) {
    let mut users: BTreeMap<_, Vec<&String>> = BTreeMap::new();
    for row in review.rows.iter().filter(|row| picks(row)) {
        users
            .entry((&row.host, &row.role))
            .or_default()
            .push(&row.user);
    }
    let count = users.values().map(Vec::len).sum();
    let rows = users.into_iter().map(|((host, role), users)| {
        vec![
            host.clone(),
            role.clone(),
            users.len().to_string(),
            some(users),
        ]
    });
    (rows.collect(), count)
}

/// The table of roles has them all.
fn some(users: Vec<&String>) -> String {
    const SHOWN: usize = 20;
    match users.split_at_checked(SHOWN) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more", listed(shown), rest.len()),
        _ => listed(users),
    }
}

fn unused(review: &Review) -> (Table, usize) {
    let (rows, count) = by_role(review, |row| row.stands() && row.unused == Some(true));
    let table = Table {
        title: "Unused roles",
        key: "unused",
        hint: "Not used in the period. Take them away, or note why they stay. tarbac cannot see \
               whether a role's Unix groups were used.",
        headings: vec!["host", "role", "users", "who"],
        rows,
    };
    (table, count)
}

fn without_account(review: &Review) -> (Table, usize) {
    let (rows, count) = by_role(review, |row| row.state == RowState::NoAccount);
    let table = Table {
        title: "Roles with no account",
        key: "no_account",
        hint: "These names do not resolve. Where the policy lists one, a new account of that name \
               would get the role.",
        headings: vec!["host", "role", "users", "who"],
        rows,
    };
    (table, count)
}

fn cannot_prove(review: &Review) -> (Table, usize) {
    let asking = review.hosts.iter().filter(|host| host.asks_for_proof);
    let mut by_host = BTreeMap::from_iter(asking.map(|host| (&host.host, BTreeSet::new())));
    for row in review
        .rows
        .iter()
        .filter(|row| row.stands() && row.can_prove == Some(false))
    {
        by_host
            .get_mut(&row.host)
            .map(|users| users.insert(&row.user));
    }
    by_host.retain(|_, users| !users.is_empty());
    let count = by_host.values().map(BTreeSet::len).sum();
    let rows = Vec::from_iter(by_host.into_iter().map(|(host, users)| {
        vec![
            host.clone(),
            users.len().to_string(),
            some(Vec::from_iter(users)),
        ]
    }));
    let table = Table {
        title: "Users who cannot prove",
        key: "cannot_prove",
        hint: "They have no second factor, so a stolen key or password is worth their roles. Each \
               can run: tarbac enrol",
        headings: vec!["host", "users", "who"],
        rows,
    };
    (table, count)
}
