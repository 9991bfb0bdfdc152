//! The check at a gate: no stale group, and an active role with the permission.

use tarbac_model::{Decision, reason};

use crate::{Identity, Result, Standpoint, State, identity};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Allowed {
        role: String,
    },
    /// What was needed and what was found, for the user and the log.
    Refused {
        reason: String,
    },
}

impl State {
    pub fn is_exempt(&self, who: &Identity) -> bool {
        who.uid == 0 || self.policy.host().exempt.contains(&who.name)
    }

    /// What enforcing says to a process that holds `gids`.
    pub fn verdict(
        &self,
        standpoint: &Standpoint,
        decision: &Decision,
        gids: &[u32],
        service: &str,
        request: &str,
    ) -> Result<Verdict> {
        let Standpoint {
            policy, assessment, ..
        } = standpoint;
        let Some(role) = decision.granting_role(policy, service, request) else {
            let reason = reason::refusal(policy, decision, assessment, service, request);
            return Ok(Verdict::Refused { reason });
        };
        let entitled = decision.groups(policy);
        for group in gids.iter().copied().filter_map(identity::group_name) {
            if !entitled.contains(group.as_str()) && self.look_up(|p| p.is_role_group(&group))? {
                let reason = stale(standpoint, decision, service, &group);
                return Ok(Verdict::Refused { reason });
            }
        }
        Ok(Verdict::Allowed { role: role.into() })
    }
}

fn stale(standpoint: &Standpoint, decision: &Decision, service: &str, group: &str) -> String {
    let gives_group = |name: &str| {
        let role = standpoint.policy.roles.get(name);
        role.is_some_and(|role| role.groups.contains(group))
    };
    let needed = match decision.roles.iter().find(|(name, _)| gives_group(name)) {
        Some((name, outcome)) => reason::role(name, outcome, &standpoint.assessment),
        None => "a role that is not yours".into(),
    };
    format!(
        "{service} is refused while this process holds group {group}, which needs {needed}. \
         Log in again to shed the group"
    )
}
