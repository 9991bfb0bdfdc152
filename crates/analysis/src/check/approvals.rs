//! Approvals that nobody could give. Root always can, but that is no second person to count on.

use std::collections::BTreeSet;

use tarbac_model::{ApprovalRule, Members, Policy};
use tarbac_policy::Item;

use super::finding::{Finding, Level, key};
use crate::people::Class;
use crate::{Accounts, review, words};

const CODE: &str = "approval-impossible";

pub(super) fn check(
    policy: &Policy,
    accounts: &Accounts,
    classes: &[Class],
    found: &mut Vec<Finding>,
) {
    for (name, role) in &policy.roles {
        let Some(rule) = &role.approval else { continue };
        let leading = review::with_seniors(policy, &[name.as_str()].into());
        let holders = classes
            .iter()
            .filter(|class| !class.assigned.is_disjoint(&leading));
        found.extend(of_role(
            name,
            rule,
            accounts,
            holders.flat_map(Class::names).collect(),
        ));
    }
    let approvers = policy.approvers(None);
    if approvers != Members::default()
        && people(&approvers, accounts).is_some_and(|it| it.is_empty())
    {
        found.push(level(&approvers, accounts).of(
            CODE,
            Item::Proof,
            "approvers matches nobody, so only root can answer a request".into(),
            "name colleagues who have an account here, or remove the key",
        ));
    }
}

fn of_role(
    name: &str,
    rule: &ApprovalRule,
    accounts: &Accounts,
    askers: BTreeSet<&str>,
) -> Option<Finding> {
    let (approvers, count) = (people(&rule.by, accounts)?, rule.count as usize);
    let own: Vec<&&str> = askers.intersection(&approvers).collect();
    let why = match approvers.len() {
        0 => "its approvers match nobody".into(),
        all if all < count => format!("only {} may approve", words::some(&approvers)),
        all if all == count && !own.is_empty() => format!(
            "too few are left when {} asks, since nobody approves their own request",
            words::some(own)
        ),
        _ => return None,
    };
    Some(level(&rule.by, accounts).of(
        CODE,
        key(name, "approval"),
        format!("role {name} needs approval by {count}, and {why}"),
        "name more approvers under by, or lower count",
    ))
}

/// `None` if they cannot be counted.
fn people<'a>(approvers: &'a Members, accounts: &'a Accounts) -> Option<BTreeSet<&'a str>> {
    let is_there = |user: &&str| !accounts.is_own_host || accounts.users.contains_key(*user);
    let users = approvers.users.iter().map(String::as_str).filter(is_there);
    let members = approvers
        .groups
        .iter()
        .flat_map(|group| accounts.members_of(group));
    let is_foreign = |group: &String| !accounts.is_own_host && !accounts.groups.contains_key(group);
    (!approvers.everyone && !approvers.groups.iter().any(is_foreign))
        .then(|| users.chain(members).collect())
}

/// Another host's groups have other members.
fn level(approvers: &Members, accounts: &Accounts) -> Level {
    Level::finding_if(accounts.is_own_host || approvers.groups.is_empty())
}
