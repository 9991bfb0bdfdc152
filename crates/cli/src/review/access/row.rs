//! One user's rows, from their roles and their record.

use tarbac_analysis::review::{self, Entitlement, Holder};
use tarbac_model::{Policy, Time};

use super::document::{LastUse, Occasions, Row, RowState};
use super::moment::Moment;
use super::past::Past;
use crate::period::Period;
use crate::system::accounts::Known;

/// What all of a host's rows go by.
pub struct Scope<'a> {
    pub host: &'a str,
    pub policy: &'a Policy,
    pub period: &'a Period,
    pub now: Time,
}

impl Scope<'_> {
    /// `account` is `None` for a name that does not resolve.
    pub fn rows(&self, user: &str, account: Option<&Known>, past: &Past) -> Vec<Row> {
        let holder = Holder {
            user,
            groups: account.map_or(&[], |known| &known.groups),
            primary_group: account.and_then(|known| known.primary_group.as_deref()),
            is_exempt: self.policy.host.exempt.contains(user)
                || account.is_some_and(|known| known.who.uid == 0),
            grants: &past.grants,
        };
        let entitlements = holder.entitlements(self.policy, &past.events, self.period, self.now);
        let row = |it: Entitlement| {
            let state = match account {
                None => RowState::NoAccount,
                _ if !it.is_current => RowState::Ended,
                _ if it.overlaps.iter().any(|rule| rule.blocks) => RowState::Blocked,
                _ if past.is_suspended || !it.in_force => RowState::Suspended,
                _ => RowState::Held,
            };
            self.row(user, state, it, past)
        };
        entitlements.into_iter().map(row).collect()
    }

    fn row(&self, user: &str, state: RowState, held: Entitlement, past: &Past) -> Row {
        let (policy, role, usage) = (self.policy, held.role.as_str(), held.usage);
        let leads_here = |top: &str| top == role || policy.juniors(top).contains(role);
        let with_juniors = policy.juniors(role).into_iter().chain([role]);
        let last_used = usage.last.as_ref().map(|last| last.time);
        let is_known = past.can_prove.is_some();
        Row {
            host: self.host.into(),
            user: user.into(),
            role: role.into(),
            state,
            held: held.bases,
            permissions: Vec::from_iter(review::permissions_of(policy, with_juniors)),
            groups: (policy.roles.get(role).into_iter())
                .flat_map(|role| role.groups.iter().cloned())
                .collect(),
            last_used: last_used.map(Moment),
            last_use: usage.last.map(|last| LastUse {
                kind: last.kind,
                action: last.action,
                junior: last.junior,
            }),
            unused: is_known.then(|| last_used < Some(*self.period.start())),
            gates: occasions(usage.gates),
            activations: occasions(usage.activations),
            logins: occasions(usage.logins),
            delegations: past.delegations(self.period, leads_here),
            approvals: past.approvals(self.period, self.now, leads_here),
            conflicts: held.overlaps,
            can_prove: past.can_prove,
        }
    }
}

fn occasions(review::Occasions { count, last }: review::Occasions) -> Occasions {
    let last = last.map(Moment);
    Occasions { count, last }
}
