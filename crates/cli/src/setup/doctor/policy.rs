//! The policy in force, and its role groups.

use tarbac_host::{Paths, State};
use tarbac_model::Policy;

use super::diagnosis::Diagnosis;
use crate::output::page::instant;
use crate::system::accounts;

pub(super) fn in_force(paths: &Paths, found: &mut Diagnosis) -> Option<State> {
    let fix = "correct it with tarbac edit; tarbac check validates it";
    let state = match State::open(paths) {
        Ok(state) => state,
        Err(cause) => {
            let effect = "with no usable policy, only root passes sudo and su";
            found.finding("no-policy", format!("{effect}: {cause}"), fix);
            return None;
        }
    };
    if let Some(cause) = &state.policy.broken {
        let effect = "the policy is broken, and the last good one is in force";
        found.finding("broken-policy", format!("{effect}: {cause}"), fix);
    }
    match state.policy.host().enforce_until {
        Some(deadline) if state.is_enforcing() => found.note(
            "trial-running",
            format!("enforcing is on trial until {}", instant(deadline)),
            "from a new login: sudo tarbac enforce --confirm",
        ),
        Some(deadline) => found.finding(
            "trial-ended",
            format!(
                "enforcing until {} was not confirmed, so this host is permissive",
                instant(deadline)
            ),
            "tarbac enforce tries again; tarbac enforce --off stays permissive",
        ),
        None => {}
    }
    Some(state)
}

pub(super) fn groups(policy: &Policy, found: &mut Diagnosis) -> anyhow::Result<()> {
    let accounts = accounts::look_up(&[policy])?;
    for fault in tarbac_analysis::check(policy, &accounts) {
        if fault.code.starts_with("role-group-") {
            found.finding(fault.code, fault.message, fault.fix);
        }
    }
    Ok(())
}
