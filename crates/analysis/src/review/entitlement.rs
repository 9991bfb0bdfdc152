//! The roles that one user holds in a period: how, and beside which roles that a rule separates.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use tarbac_model::trust::{Delegation, Event};
use tarbac_model::{Members, Policy, Separation, SeparationKind, Time};

use super::usage::{self, Usage};

/// The policy and the groups are today's. The grants are all that are on record.
#[derive(Clone, Copy, Debug, Default)]
pub struct Holder<'a> {
    pub user: &'a str,
    /// The primary group is among them.
    pub groups: &'a [String],
    pub primary_group: Option<&'a str>,
    pub is_exempt: bool,
    pub grants: &'a [Grant],
}

/// A delegation, and what became of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Grant {
    pub delegation: Delegation,
    pub revoked: Option<Time>,
    /// Its delegator can still give the role.
    pub in_force: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum How {
    Direct,
    Group,
    PrimaryGroup,
    Everyone,
    Delegation,
}

/// One reason for which a user has a role.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Basis {
    /// The senior role that is held in this way. `None` when the role itself is.
    pub through: Option<String>,
    pub how: How,
    pub group: Option<String>,
    pub delegator: Option<String>,
}

/// A separation rule that names this role and others of the same user.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Overlap {
    pub rule: String,
    pub kind: SeparationKind,
    pub with: Vec<String>,
    /// A static rule keeps the role from the user now.
    pub blocks: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Entitlement {
    pub role: String,
    /// Empty for a role that only the period's events show.
    pub bases: Vec<Basis>,
    /// It is assigned, or a delegation of it has neither run out nor been revoked.
    pub is_current: bool,
    /// It is current, and not by suspended delegations alone.
    pub in_force: bool,
    pub overlaps: Vec<Overlap>,
    pub usage: Usage,
}

/// A basis, and when it holds.
pub(super) struct Tenure {
    pub basis: Basis,
    pub span: RangeInclusive<Time>,
    in_force: bool,
}

pub(super) type Tenures<'a> = BTreeMap<&'a str, Vec<Tenure>>;

fn meet(a: &RangeInclusive<Time>, b: &RangeInclusive<Time>) -> bool {
    a.start().max(b.start()) <= a.end().min(b.end())
}

impl Grant {
    /// Its last second counts, since a use and the revocation can share one.
    fn span(&self) -> RangeInclusive<Time> {
        let expires = self.delegation.expires;
        self.delegation.granted..=self.revoked.map_or(expires, |time| time.min(expires))
    }

    pub fn falls_in(&self, period: &RangeInclusive<Time>) -> bool {
        meet(&self.span(), period)
    }
}

impl Tenure {
    fn is_current(&self, now: Time) -> bool {
        now < *self.span.end()
    }
}

impl Holder<'_> {
    /// By role. `events` are the user's, oldest first.
    pub fn entitlements<'e>(
        &self,
        policy: &Policy,
        events: impl IntoIterator<Item = &'e Event>,
        period: &RangeInclusive<Time>,
        now: Time,
    ) -> Vec<Entitlement> {
        let mut tenures = self.tenures(policy);
        let mut usages = usage::of(policy, &tenures, self.is_exempt, events, period);
        tenures.retain(|_, all| {
            all.retain(|tenure| meet(&tenure.span, period));
            !all.is_empty()
        });
        usages.retain(|role, usage| tenures.contains_key(role.as_str()) || usage.shows_the_role());
        for role in tenures.keys() {
            usages.entry((*role).into()).or_default();
        }
        let entitlement = |(role, usage): (String, Usage)| {
            let own = tenures.get(role.as_str()).map_or(&[][..], Vec::as_slice);
            let mut bases = Vec::from_iter(own.iter().map(|tenure| tenure.basis.clone()));
            bases.sort();
            bases.dedup();
            let overlap = |rule| self.overlap(policy, rule, &role, &tenures, now);
            Entitlement {
                is_current: own.iter().any(|it| it.is_current(now)),
                in_force: own.iter().any(|it| it.is_current(now) && it.in_force),
                overlaps: policy.separations.iter().filter_map(overlap).collect(),
                role,
                bases,
                usage,
            }
        };
        usages.into_iter().map(entitlement).collect()
    }

    fn tenures<'a>(&'a self, policy: &'a Policy) -> Tenures<'a> {
        let mut tenures = Tenures::new();
        let mut add = |top: &'a str, basis: Basis, span: RangeInclusive<Time>, in_force| {
            for role in policy.juniors(top).into_iter().chain([top]) {
                tenures.entry(role).or_default().push(Tenure {
                    basis: Basis {
                        through: (role != top).then(|| top.into()),
                        ..basis.clone()
                    },
                    span: span.clone(),
                    in_force,
                });
            }
        };
        for (name, role) in &policy.roles {
            for basis in self.assignments(&role.members) {
                add(name, basis, Time::MIN..=Time::MAX, true);
            }
        }
        for grant in (self.grants.iter()).filter(|grant| grant.delegation.to == self.user) {
            let basis = Basis {
                delegator: Some(grant.delegation.from.clone()),
                ..Basis::new(How::Delegation)
            };
            add(&grant.delegation.role, basis, grant.span(), grant.in_force);
        }
        tenures
    }

    fn assignments(&self, members: &Members) -> impl Iterator<Item = Basis> {
        let named = self.groups.iter().filter(|it| members.groups.contains(*it));
        let by_group = named.map(|group| Basis {
            group: Some(group.clone()),
            ..Basis::new(match self.primary_group == Some(group) {
                true => How::PrimaryGroup,
                false => How::Group,
            })
        });
        let direct = members.users.contains(self.user).then_some(How::Direct);
        let everyone = members.everyone.then_some(How::Everyone);
        (direct.into_iter().chain(everyone).map(Basis::new)).chain(by_group)
    }

    fn overlap(
        &self,
        policy: &Policy,
        rule: &Separation,
        role: &str,
        tenures: &Tenures,
        now: Time,
    ) -> Option<Overlap> {
        rule.roles.get(role)?;
        let of = |role: &str| tenures.get(role).into_iter().flatten();
        let is_concurrent = |other: &&String| {
            *other != role && of(other).any(|a| of(role).any(|b| meet(&a.span, &b.span)))
        };
        let with = Vec::from_iter(rule.roles.keys().filter(is_concurrent).cloned());
        let has_now = |role: &str| of(role).any(|it| it.is_current(now) && it.in_force);
        let initial = policy.initial_trust(self.user, self.groups);
        let conflict = rule.conflict(policy.host.semantics, initial, has_now);
        (!with.is_empty()).then(|| Overlap {
            rule: rule.name.clone(),
            kind: rule.kind,
            with,
            blocks: !rule.is_dynamic() && has_now(role) && conflict.is_some(),
        })
    }
}

impl Basis {
    fn new(how: How) -> Self {
        Self {
            through: None,
            how,
            group: None,
            delegator: None,
        }
    }
}
