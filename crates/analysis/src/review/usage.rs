//! What counts as the use of a role.
//!
//! A gate that the role opened does, and so does activating it. An `auto` role is active at every
//! login, needed or not, so a login counts only for a role whose use no gate could show.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use tarbac_model::trust::{Event, Fact};
use tarbac_model::{Policy, Time};

use super::entitlement::Tenures;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum UseKind {
    Gate,
    Activation,
    Login,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Use {
    pub time: Time,
    pub kind: UseKind,
    /// At a gate, the service and the request.
    pub action: Option<String>,
    /// The junior that was used, where the user has it through this role.
    pub junior: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Occasions {
    /// Within the period.
    pub count: u64,
    /// It may be from before the period, but not from after it.
    pub last: Option<Time>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Usage {
    pub gates: Occasions,
    pub activations: Occasions,
    /// Logins at which the role was active, whether or not they count as use.
    pub logins: Occasions,
    /// It may be from before the period, but not from after it.
    pub last: Option<Use>,
}

impl Usage {
    /// Whether the period's events show that the user had the role.
    pub(super) fn shows_the_role(&self) -> bool {
        self.gates.count + self.activations.count + self.logins.count > 0
    }

    fn occasions(&mut self, kind: UseKind) -> &mut Occasions {
        match kind {
            UseKind::Gate => &mut self.gates,
            UseKind::Activation => &mut self.activations,
            UseKind::Login => &mut self.logins,
        }
    }
}

/// By role.
pub(super) fn of<'e>(
    policy: &Policy,
    tenures: &Tenures,
    is_exempt: bool,
    events: impl IntoIterator<Item = &'e Event>,
    period: &RangeInclusive<Time>,
) -> BTreeMap<String, Usage> {
    let mut usages: BTreeMap<String, Usage> = BTreeMap::new();
    for &Event { time, ref fact } in events.into_iter().filter(|e| e.time <= *period.end()) {
        let (kind, roles, action) = match fact {
            Fact::Gate(gate) if gate.refusal.is_none() => {
                let action = format!("{} {}", gate.service, gate.request);
                (UseKind::Gate, gate.role.as_slice(), Some(action))
            }
            Fact::Roles(used) => (UseKind::Activation, &used.activated[..], None),
            Fact::Login(login) => (UseKind::Login, &login.active[..], None),
            _ => continue,
        };
        // Each role with the junior by which it was used, if not by itself.
        let mut used: BTreeMap<&str, Option<&String>> = BTreeMap::new();
        for role in roles {
            let occasions = usages.entry(role.clone()).or_default().occasions(kind);
            occasions.count += u64::from(period.contains(&time));
            occasions.last = Some(time);
            if kind != UseKind::Login || shows_only_at_login(policy, role, is_exempt) {
                used.insert(role, None);
                for senior in needed_seniors(policy, tenures, role, time) {
                    used.entry(senior).or_insert(Some(role));
                }
            }
        }
        for (role, junior) in used {
            usages.entry(role.into()).or_default().last = Some(Use {
                time,
                kind,
                action: action.clone(),
                junior: junior.cloned(),
            });
        }
    }
    usages
}

/// It gives a group, or a permission that only `tarbac can` checks, and opens no gate.
fn shows_only_at_login(policy: &Policy, role: &str, is_exempt: bool) -> bool {
    policy.roles.get(role).is_some_and(|role| {
        let is_gated = |service: &String| match service.as_str() {
            "*" => !policy.host.gate.is_empty(),
            service => policy.host.gates(service),
        };
        let opens_a_gate = !is_exempt && role.permissions.keys().any(is_gated);
        !(opens_a_gate || (role.groups.is_empty() && role.permissions.is_empty()))
    })
}

/// The roles that `role` came through. None, if the user had it by itself as well.
fn needed_seniors<'a>(
    policy: &'a Policy,
    tenures: &'a Tenures,
    role: &str,
    time: Time,
) -> BTreeSet<&'a str> {
    let then = (tenures.get(role).into_iter().flatten()).filter(|it| it.span.contains(&time));
    let tops: Option<BTreeSet<&str>> = then.map(|it| it.basis.through.as_deref()).collect();
    let with_juniors = |top| policy.juniors(top).into_iter().chain([top]);
    let below = tops.into_iter().flatten().flat_map(with_juniors);
    below
        .filter(|it| policy.juniors(it).contains(role))
        .collect()
}
