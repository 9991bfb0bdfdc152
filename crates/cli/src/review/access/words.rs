//! A row's fields as a reviewer reads them.

use tarbac_analysis::review::{Basis, How, Overlap, Permission, UseKind};
use tarbac_model::{Mode, SeparationKind};

use super::document::{Approval, LastUse, Row, RowState};
use crate::output::page::listed;

pub fn held(row: &Row) -> String {
    match row.held.is_empty() {
        true => "earlier in the period".into(),
        false => Vec::from_iter(row.held.iter().map(basis)).join("; "),
    }
}

fn basis(basis: &Basis) -> String {
    let name = (basis.group.as_deref().or(basis.delegator.as_deref())).unwrap_or_default();
    let how = match basis.how {
        How::Direct => "directly".into(),
        How::Group => format!("group {name}"),
        How::PrimaryGroup => format!("primary group {name}"),
        How::Everyone => "as everyone".into(),
        How::Delegation => format!("delegated by {name}"),
    };
    match &basis.through {
        Some(senior) => format!("through {senior} ({how})"),
        None => how,
    }
}

pub fn permissions(row: &Row) -> Vec<String> {
    let permission = |Permission {
                          service,
                          request,
                          role,
                      }: &Permission| match *role == row.role {
        true => format!("{service} {request}"),
        false => format!("{service} {request} (from {role})"),
    };
    row.permissions.iter().map(permission).collect()
}

pub fn gives(row: &Row) -> String {
    let groups = row.groups.iter().map(|group| format!("group {group}"));
    listed(permissions(row).into_iter().chain(groups))
}

pub fn state(state: RowState) -> &'static str {
    match state {
        RowState::Held => "held",
        RowState::Blocked => "blocked",
        RowState::Suspended => "suspended",
        RowState::Ended => "ended",
        RowState::NoAccount => "no account",
    }
}

pub fn mode(mode: Mode) -> &'static str {
    match mode {
        Mode::Enforcing => "enforcing",
        Mode::Permissive => "permissive",
    }
}

pub fn yes_or_no(answer: Option<bool>) -> &'static str {
    answer.map_or("unknown", |yes| if yes { "yes" } else { "no" })
}

pub fn last_use(last: &LastUse) -> String {
    let what = match last.kind {
        UseKind::Gate => last.action.as_deref().unwrap_or("a gate"),
        UseKind::Activation => "activated",
        UseKind::Login => "active at login",
    };
    match &last.junior {
        Some(junior) => format!("{what} (as {junior})"),
        None => what.into(),
    }
}

pub fn conflict(conflict: &Overlap) -> String {
    format!(
        "{} with {}: {}",
        conflict.rule,
        conflict.with.join(", "),
        effect(conflict)
    )
}

pub fn effect(conflict: &Overlap) -> &'static str {
    match conflict.kind {
        SeparationKind::Static if conflict.blocks => "static, and blocks these roles",
        SeparationKind::Static => "static, and does not block them now",
        SeparationKind::Session => "dynamic, within a session",
        SeparationKind::User => "dynamic, across sessions",
    }
}

pub fn asked_for(approval: &Approval) -> String {
    (approval.role.as_ref()).map_or("trust in a session".into(), |role| format!("role {role}"))
}

pub fn outcome(approval: &Approval) -> String {
    let by = |verb, givers: &[String]| {
        (!givers.is_empty()).then(|| format!("{verb} by {}", givers.join(", ")))
    };
    let is_answered = matches!(approval.state.as_str(), "approved" | "denied");
    let parts = [
        by("approved", &approval.approved_by),
        by("denied", &approval.denied_by),
        (!is_answered).then(|| approval.state.clone()),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join(", then ")
}
