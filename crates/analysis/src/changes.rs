//! Who gains and who loses what between two policies.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use tarbac_model::{
    Decision, Opinion, Policy, ProofPolicy, Role, SeparationKind, Status, TrustInterval,
    base_service, reason,
};

use crate::people::{Assignments, Person, everyone};
use crate::{Accounts, words};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Gains,
    Loses,
    /// Neither plainly more nor plainly less.
    Changes,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Change {
    pub direction: Direction,
    pub what: String,
    pub before: Option<String>,
    pub after: Option<String>,
    /// `%group` is any other member of it, and `*` anyone else. Empty for a setting of the host.
    pub users: Vec<String>,
}

/// The trust at which something can be had: intervals in order, none overlapping.
type Coverage = Vec<TrustInterval>;

/// What one person has under one policy.
struct Access<'a> {
    policy: &'a Policy,
    roles: BTreeMap<String, (&'a Role, Coverage)>,
}

pub fn changes(old: &Policy, new: &Policy, accounts: &Accounts) -> Vec<Change> {
    let assignments = [old, new].map(Assignments::new);
    let mut alike: BTreeMap<_, Vec<Person>> = BTreeMap::new();
    for person in everyone(&[old, new], accounts) {
        let class_key = assignments.each_ref().map(|a| a.class_key(&person));
        alike.entry(class_key).or_default().push(person);
    }
    let plain = [old, new].map(without_clauses);
    let mut users_by_change: BTreeMap<Change, Vec<String>> = BTreeMap::new();
    for people in alike.values() {
        let person = &people[0];
        let before = Access::new(old, person.decision(&plain[0]));
        let after = Access::new(new, person.decision(&plain[1]));
        for change in personal(person, &before, &after) {
            let names = people.iter().map(|person| person.name.clone());
            users_by_change.entry(change).or_default().extend(names);
        }
    }
    let personal = users_by_change.into_iter().map(|(change, mut users)| {
        users.sort();
        Change { users, ..change }
    });
    of_host(old, new).into_iter().chain(personal).collect()
}

/// Clauses are compared as they are written, and bars without them.
fn without_clauses(policy: &Policy) -> Policy {
    let mut parts = policy.clone().into_parts();
    parts.roles.values_mut().for_each(|role| role.when.clear());
    Policy::new(parts).unwrap_or_default()
}

fn differing(what: &str, before: Option<String>, after: Option<String>) -> Option<Change> {
    (before != after).then(|| Change {
        direction: Direction::Changes,
        what: what.into(),
        before,
        after,
        users: Vec::new(),
    })
}

fn joined<T: ToString>(items: impl IntoIterator<Item = T>) -> Option<String> {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    (!items.is_empty()).then(|| items.join(", "))
}

fn lower(value: impl std::fmt::Debug) -> Option<String> {
    Some(format!("{value:?}").to_lowercase())
}

fn proof_terms(proof: &ProofPolicy) -> Option<String> {
    let terms = [
        ("methods", joined(proof.methods.iter().filter_map(lower))),
        ("pam_users", joined(words::members(&proof.pam_users))),
        ("lasts", Some(reason::duration(proof.lasts))),
        ("hold", lower(proof.hold)),
        ("hold_unenrolled", lower(proof.hold_unenrolled)),
        (
            "certificate_authorities",
            joined(&proof.certificate_authorities),
        ),
    ];
    joined((terms.into_iter()).filter_map(|(key, value)| Some(format!("{key} = {}", value?))))
}

fn of_host(old: &Policy, new: &Policy) -> Vec<Change> {
    let setting = |what, read: fn(&Policy) -> Option<String>| differing(what, read(old), read(new));
    let constants = |policy: &Policy| -> Vec<String> {
        let listing = format!("{:#?}", policy.trust);
        listing
            .lines()
            .map(|line| line.trim_matches([' ', ',']).replace(':', " ="))
            .collect()
    };
    let (before, after) = (constants(old), constants(new));
    let only =
        |these: &[String], others: &[String]| joined(these.iter().filter(|c| !others.contains(c)));
    let changes = [
        setting("mode", |policy| lower(policy.host.mode)),
        setting("enforce_until, in Unix time", |policy| {
            joined(policy.host.enforce_until)
        }),
        setting("[fleet]", |policy| {
            policy.host.fleet.as_ref().map(|fleet| format!("{fleet:?}"))
        }),
        setting("[monitoring]", |policy| {
            (policy.host.monitoring.as_ref()).map(|settings| format!("{settings:?}"))
        }),
        setting("[proof]", |policy| proof_terms(policy.host.proof.as_ref()?)),
        setting("semantics", |policy| lower(policy.host.semantics)),
        setting("gate", |policy| joined(&policy.host.gate)),
        setting("familiar origins", |policy| {
            joined(&policy.host.familiar_origins)
        }),
        differing("[trust]", only(&before, &after), only(&after, &before)),
    ];
    changes.into_iter().flatten().collect()
}

fn personal(person: &Person, before: &Access, after: &Access) -> Vec<Change> {
    let mut found = Vec::new();
    let mut compare = |what: String, gives: &dyn Fn(&str, &Role) -> bool| {
        found.extend(shifted(
            what,
            &before.coverage(gives),
            &after.coverage(gives),
        ));
    };
    let roles = || {
        before
            .roles
            .iter()
            .chain(&after.roles)
            .map(|(name, (role, _))| (name, *role))
    };
    for name in roles().map(|(name, _)| name).collect::<BTreeSet<_>>() {
        compare(format!("role {name}"), &|role, _| role == name);
    }
    for group in roles()
        .flat_map(|(_, r)| &r.groups)
        .collect::<BTreeSet<_>>()
    {
        compare(format!("group {group}"), &|_, role| {
            role.groups.contains(group)
        });
    }
    let permissions = (roles().flat_map(|(_, role)| &role.permissions))
        .flat_map(|(service, requests)| requests.iter().map(|r| (base_service(service), r)));
    for (service, request) in permissions.collect::<BTreeSet<_>>() {
        compare(format!("permission {service} {request}"), &|_, role| {
            role.permits(service, request)
        });
    }
    let exemption = |access: &Access| {
        Vec::from_iter(
            access
                .policy
                .host
                .exempt
                .contains(&person.name)
                .then_some(TrustInterval::ANY),
        )
    };
    found.extend(shifted(
        "exemption from the gates".into(),
        &exemption(before),
        &exemption(after),
    ));

    let (old, new) = (before.terms(person), after.terms(person));
    let kept = |role: &Option<String>| {
        role.as_ref()
            .is_none_or(|r| before.roles.contains_key(r) && after.roles.contains_key(r))
    };
    for key @ (role, what) in old.keys().chain(new.keys()).collect::<BTreeSet<_>>() {
        if kept(role) || what.starts_with("when") && new.contains_key(key) {
            found.extend(differing(
                what,
                old.get(key).cloned(),
                new.get(key).cloned(),
            ));
        }
    }
    found
}

fn shifted(what: String, before: &Coverage, after: &Coverage) -> Option<Change> {
    let covers = |wide: &Coverage, narrow: &Coverage| {
        (narrow.iter()).all(|part| {
            wide.iter()
                .any(|w| w.contains(part.low) && w.contains(part.high))
        })
    };
    let direction = match (covers(after, before), covers(before, after)) {
        (true, true) => return None,
        (true, false) => Direction::Gains,
        (false, true) => Direction::Loses,
        (false, false) => Direction::Changes,
    };
    let described = |coverage: &Coverage| joined(coverage.iter().copied().map(words::interval));
    Some(Change {
        direction,
        what,
        before: described(before),
        after: described(after),
        users: Vec::new(),
    })
}

impl<'a> Access<'a> {
    fn new(policy: &'a Policy, decision: Decision) -> Self {
        let roles = (decision.roles.into_iter())
            .filter(|(_, outcome)| !matches!(outcome.status, Status::StaticConflict(_)))
            .map(|(name, outcome)| {
                let intervals = outcome.routes.iter().filter_map(|route| route.interval);
                let entry = (&policy.roles[&name], intervals.collect());
                (name, entry)
            });
        Self {
            policy,
            roles: roles.collect(),
        }
    }

    fn coverage(&self, gives: &dyn Fn(&str, &Role) -> bool) -> Coverage {
        let giving = self
            .roles
            .iter()
            .filter(|(name, (role, _))| gives(name, role));
        let mut parts: Coverage = giving.flat_map(|(_, (_, parts))| parts).copied().collect();
        parts.retain(|part| !part.is_empty());
        let rank = |end: Opinion| (end.t().to_bits(), end.u().to_bits());
        parts.sort_by_key(|part| rank(part.low));
        parts.dedup_by(|next, last| {
            let overlaps = !next.low.exceeds(last.high);
            if overlaps && next.high.exceeds(last.high) {
                last.high = next.high;
            }
            overlaps
        });
        parts
    }

    /// What else bears on this person, each under the role that it belongs to.
    fn terms(&self, person: &Person) -> BTreeMap<(Option<String>, String), String> {
        let mut terms = BTreeMap::new();
        let mut term = |role: Option<&String>, what: String, value: Option<String>| {
            terms.extend(value.map(|value| ((role.cloned(), what), value)));
        };
        let entry = self.policy.entry(&person.name, &person.groups);
        term(
            None,
            "initial trust".into(),
            Some(words::opinion(entry.initial_trust)),
        );
        term(
            None,
            "own familiar origins".into(),
            joined(entry.familiar_origins),
        );
        term(None, "familiar keys".into(), joined(entry.familiar_keys));
        for (name, (role, _)) in &self.roles {
            let mut of_role = |key, value| term(Some(name), format!("{key} of role {name}"), value);
            of_role("activation", lower(role.activation));
            of_role("priority", lower(role.priority));
            of_role("delegable", lower(role.delegable));
            of_role("on_loss", lower(role.on_loss));
            of_role("proof_within", role.proof_within.map(reason::duration));
            let approval = role.approval.as_ref().map(|rule| {
                format!(
                    "by {} of {}",
                    rule.count,
                    joined(words::members(&rule.by)).unwrap_or_default()
                )
            });
            of_role("approval", approval);
            of_role(
                "when clauses",
                joined(role.when.iter().map(|c| format!("({})", words::clause(c)))),
            );
        }
        for rule in &self.policy.separations {
            let held = |role: &str| self.roles.contains_key(role);
            let scope = match rule.kind {
                SeparationKind::Static => continue,
                SeparationKind::Session => "in one session",
                SeparationKind::User => "across sessions",
            };
            let terms = rule.bar(self.policy.host.semantics, held).map(|bar| {
                let roles = words::some(rule.roles.keys().filter(|role| held(role)));
                format!("{roles} together {scope} above {}", words::opinion(bar))
            });
            term(None, format!("rule {}", rule.name), terms);
        }
        terms
    }
}
