//! Faults in a policy that loads.

mod approvals;
mod bars;
mod finding;
mod gates;
mod names;
mod proof;
mod semantics;
mod separation;

use tarbac_model::Policy;
use tarbac_policy::{Item, Locations};

use crate::{Accounts, people};
pub use finding::{Finding, Level};

/// Findings first, then notes.
pub fn check(policy: &Policy, accounts: &Accounts) -> Vec<Finding> {
    run(policy, accounts, &|role, _| finding::key(role, "members"))
}

/// As [`check`], but a finding about a member is placed at the `[[members]]` table that added them.
pub fn check_located(policy: &Policy, accounts: &Accounts, locations: &Locations) -> Vec<Finding> {
    run(policy, accounts, &|role, member| {
        locations.member(role, member)
    })
}

/// From a role and one of its members to where that is written.
type MemberItem<'a> = &'a dyn Fn(&str, &str) -> Item;

fn run(policy: &Policy, accounts: &Accounts, member_item: MemberItem) -> Vec<Finding> {
    let classes = people::classes(policy, accounts);
    let mut found = Vec::new();
    names::check(policy, accounts, member_item, &mut found);
    bars::check(policy, &classes, &mut found);
    separation::check(policy, &classes, &mut found);
    gates::check(policy, accounts, &classes, &mut found);
    proof::check(policy, &mut found);
    approvals::check(policy, accounts, &classes, &mut found);
    semantics::check(policy, &mut found);
    found.sort_by_key(|finding| finding.level);
    found
}
