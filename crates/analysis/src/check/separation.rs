//! Users whose roles break a static rule.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_model::{Opinion, Policy, SeparationKind};
use tarbac_policy::Item;

use super::finding::{Finding, Level};
use crate::people::Class;
use crate::words;

pub(super) fn check(policy: &Policy, classes: &[Class], found: &mut Vec<Finding>) {
    let rules = policy
        .separations
        .iter()
        .filter(|rule| rule.kind == SeparationKind::Static);
    let mut violators: BTreeMap<_, (Opinion, BTreeSet<&str>)> = BTreeMap::new();
    for class in classes.iter().filter(|_| rules.clone().next().is_some()) {
        let mut reachable = class.assigned.clone();
        reachable.extend(class.assigned.iter().flat_map(|role| policy.juniors(role)));
        for rule in rules.clone() {
            let has = |role: &str| reachable.contains(role);
            if let Some(conflict) = rule.conflict(policy.host.semantics, class.initial_trust, has) {
                let entry = violators.entry((conflict.rule, conflict.roles));
                let (_, names) = entry.or_insert((conflict.bar, BTreeSet::new()));
                names.extend(class.names());
            }
        }
    }
    for ((rule, roles), (bar, names)) in violators {
        let (roles, needed) = (roles.join(" and "), words::opinion(bar));
        let (terms, other_way) = if Opinion::TRUST.exceeds(bar) {
            (
                format!("only above an initial trust of {needed}"),
                ", or raise their initial_trust",
            )
        } else {
            ("to nobody".into(), "")
        };
        found.push(Level::Finding.of(
            "static-violation",
            Item::Rule(rule.clone()),
            format!(
                "static rule {rule} allows {roles} together {terms}, so none of them goes to {}",
                words::some(names)
            ),
            format!("take one of the roles away{other_way}"),
        ));
    }
}
