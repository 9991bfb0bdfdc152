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

use crate::{Accounts, people};
pub use finding::{Finding, Level};

/// Findings first, then notes.
pub fn check(policy: &Policy, accounts: &Accounts) -> Vec<Finding> {
    let classes = people::classes(policy, accounts);
    let mut found = Vec::new();
    names::check(policy, accounts, &mut found);
    bars::check(policy, &classes, &mut found);
    separation::check(policy, &classes, &mut found);
    gates::check(policy, accounts, &classes, &mut found);
    proof::check(policy, &mut found);
    approvals::check(policy, accounts, &classes, &mut found);
    semantics::check(policy, &mut found);
    found.sort_by_key(|finding| finding.level);
    found
}
