//! A way to prove that nobody has.

use tarbac_model::{Members, Policy, ProofMethod};
use tarbac_policy::Item;

use super::finding::{Finding, Level};

pub(super) fn check(policy: &Policy, found: &mut Vec<Finding>) {
    let Some(proof) = &policy.host.proof else {
        return;
    };
    if proof.methods.contains(&ProofMethod::Pam) && proof.pam_users == Members::default() {
        found.push(Level::Finding.of(
            "no-pam-users",
            Item::Proof,
            "methods has \"pam\" and pam_users is empty, so nobody can prove that way".into(),
            "list in pam_users those who have a factor in /etc/pam.d/tarbac-proof",
        ));
    }
}
