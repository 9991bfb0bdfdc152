//! Intervals that admit nobody, clauses that never apply, and trust that cannot move.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_model::{Opinion, Policy, Role, TOLERANCE, TrustInterval};
use tarbac_policy::Item;

use super::finding::{Finding, Level, key};
use crate::people::Class;
use crate::{best_standing, reach, words};

/// Below this uncertainty, an initial trust outweighs any record that the defaults allow.
const FROZEN: f64 = 0.01;
const SLUGGISH: f64 = 0.05;

pub(super) fn check(policy: &Policy, classes: &[Class], found: &mut Vec<Finding>) {
    let mut best: BTreeMap<&str, Opinion> = BTreeMap::new();
    for class in classes {
        let standing = best_standing(class.initial_trust, &policy.trust);
        for role in &class.assigned {
            let so_far = best.entry(role).or_insert(standing);
            if standing.exceeds(*so_far) {
                *so_far = standing;
            }
        }
    }
    let juniors: BTreeSet<&String> = policy.roles.values().flat_map(|r| &r.inherits).collect();
    for (name, role) in &policy.roles {
        let best = best.get(name.as_str()).copied();
        own_intervals(name, role, best, found);
        dead_clauses(name, role, found);
        if let Some(best) = best {
            inherited_intervals(policy, name, best, found);
        } else if !juniors.contains(name) {
            let message = format!("role {name} has no members, and no role inherits it");
            found.push(Level::Note.of(
                "unused-role",
                key(name, "members"),
                message,
                "give it members, or remove it",
            ));
        }
    }
    for (name, user) in &policy.users {
        let u = user.initial_trust.u();
        if u < SLUGGISH - TOLERANCE {
            found.push(Level::finding_if(u < FROZEN - TOLERANCE).of(
                "rigid-initial-trust",
                Item::User(name.clone()),
                format!(
                    "the initial trust of {name} has uncertainty {}, so history hardly moves it",
                    words::number(u)
                ),
                "leave an uncertainty of 0.05 or more, as initial_trust = 0.9 does",
            ));
        }
    }
}

fn own_intervals(name: &str, role: &Role, best: Option<Opinion>, found: &mut Vec<Finding>) {
    let mut seen = Vec::new();
    for (clause, interval) in reach::intervals(role) {
        if seen.contains(&interval) {
            continue;
        }
        seen.push(interval);
        let (item, what) = match clause.filter(|_| interval != role.interval) {
            Some(index) => {
                let item = Item::Clause(name.into(), index);
                (item.clone(), item.to_string())
            }
            None => (key(name, "min_trust"), format!("role {name}")),
        };
        found.extend(closed(&what, item, interval, best));
    }
}

fn inherited_intervals(policy: &Policy, name: &str, best: Opinion, found: &mut Vec<Finding>) {
    let Some(senior) = reach::easiest(&policy.roles[name]) else {
        return;
    };
    for junior in policy.juniors(name) {
        if let Some(own) = reach::easiest(&policy.roles[junior]) {
            let what = format!("role {junior}, inherited through {name},");
            let interval = policy.host.semantics.inherited(senior, own);
            found.extend(closed(&what, key(name, "inherits"), interval, Some(best)));
        }
    }
}

fn closed(
    what: &str,
    item: Item,
    interval: TrustInterval,
    best: Option<Opinion>,
) -> Option<Finding> {
    let (low, high) = (words::opinion(interval.low), words::opinion(interval.high));
    if interval.is_empty() {
        let message = format!(
            "{what} has an empty interval: its lower end {low} is above its upper end {high}"
        );
        return Some(Level::Finding.of(
            "empty-interval",
            item,
            message,
            "lower min_trust, or raise max_trust",
        ));
    }
    let best = best.filter(|best| interval.low.exceeds(*best))?;
    Some(Level::Finding.of(
        "unreachable-bar",
        item,
        format!(
            "{what} needs {}, and no history takes any of its members above {}",
            words::interval(interval),
            words::number(best.t())
        ),
        "lower min_trust, or raise a member's initial_trust or max_evidence in [trust]",
    ))
}

fn dead_clauses(name: &str, role: &Role, found: &mut Vec<Finding>) {
    let Some(last) = role.when.iter().position(reach::always_applies) else {
        return;
    };
    if last + 1 < role.when.len() {
        let item = Item::Clause(name.into(), last + 1);
        let message = format!(
            "{item} never applies: clause {} has no condition, and the first match wins",
            last + 1
        );
        found.push(Level::Finding.of(
            "dead-clause",
            item,
            message,
            "put the clause without conditions last",
        ));
    } else if reach::intervals(role).is_empty() {
        found.push(Level::Finding.of(
            "always-withheld",
            Item::Clause(name.into(), last),
            format!("role {name} is withheld in all circumstances"),
            "put a clause before this one that says when the role may be held",
        ));
    }
}
