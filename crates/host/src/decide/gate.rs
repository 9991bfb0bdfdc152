//! The check at a gate: no stale group, and an active role with the permission.

use tarbac_model::{Decision, Status, reason};

use crate::{Identity, Principal, Result, State, identity};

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
    /// What enforcing says to a process that holds `gids`.
    pub fn check_access(
        &self,
        principal: &Principal,
        decision: &Decision,
        gids: &[u32],
        service: &str,
        request: &str,
    ) -> Result<Verdict> {
        let Principal {
            policy, assessment, ..
        } = principal;
        let Some(role) = decision.granting_role(policy, service, request) else {
            let reason = reason::refusal(policy, decision, assessment, service, request);
            return Ok(Verdict::Refused { reason });
        };
        let entitled = decision.groups(policy);
        for &gid in gids {
            if let Some(group) = identity::group_name(gid)
                && !entitled.contains(group.as_str())
                && self.came_from_a_role(&principal.who, &group, gid)?
            {
                let reason = stale(principal, decision, service, &group);
                return Ok(Verdict::Refused { reason });
            }
        }
        Ok(Verdict::Allowed { role: role.into() })
    }

    /// Deleting a role takes nothing from the shells that hold its group. An admin may since have
    /// made that an ordinary group.
    fn came_from_a_role(&self, who: &Identity, group: &str, gid: u32) -> Result<bool> {
        Ok(self.look_up(|policy| policy.is_role_group(group))?
            || (self.look_up(|policy| policy.is_former_role_group(group))?
                && !who.gids()?.contains(&gid)))
    }

    /// Whether a proof would turn this refusal into a yes.
    pub fn proof_would_allow(
        &self,
        principal: &Principal,
        gids: &[u32],
        service: &str,
        request: &str,
    ) -> Result<bool> {
        if !principal.can_prove_here() {
            return Ok(false);
        }
        let proved = principal.if_proved();
        let verdict = self.check_access(&proved, &proved.decide(), gids, service, request)?;
        Ok(matches!(verdict, Verdict::Allowed { .. }))
    }
}

impl Principal {
    /// The quickest way to a permission, where that is not a proof alone.
    pub fn remedy_for(&self, service: &str, request: &str) -> Option<String> {
        let role = |name: &str| self.policy.roles.get(name);
        self.remedy(|name| role(name).is_some_and(|role| role.permits(service, request)))
    }

    /// The same, to one of the roles that `would_do`.
    pub fn remedy(&self, would_do: impl Fn(&str) -> bool) -> Option<String> {
        let (user, decision) = (&self.who.name, self.decide());
        let profile = self.profile();
        let can_prove = self.account.can_prove(&profile);
        let mut roles = decision.roles.iter().filter(|(name, _)| would_do(name));
        roles.find_map(|(_, role)| {
            let usual = reason::remedy(user, role, &self.assessment, can_prove, profile.proof);
            let elsewhere = reason::prove_elsewhere(&self.account, &profile);
            if matches!(role.status, Status::NeedsProof(_)) && elsewhere.is_some() {
                return Some(
                    "run tarbac enrol here too: this role takes a proof in its own session".into(),
                );
            }
            let standing = self.assessment.standing;
            if !(self.assessment.can_be_lifted()
                && role.routes.iter().any(|it| it.admits(standing)))
            {
                return usual;
            }
            let first = usual.map(|usual| elsewhere.unwrap_or(usual))?;
            let second =
                reason::ask_a_colleague(profile.proof).filter(|_| self.own_session().is_some());
            Some(second.map_or(first.clone(), |second| format!("{first}; or {second}")))
        })
    }
}

fn stale(principal: &Principal, decision: &Decision, service: &str, group: &str) -> String {
    let gives_group = |name: &str| {
        let role = principal.policy.roles.get(name);
        role.is_some_and(|role| role.groups.contains(group))
    };
    let needed = match decision.roles.iter().find(|(name, _)| gives_group(name)) {
        Some((name, outcome)) => reason::role(name, outcome, &principal.assessment),
        None => "a role that is not yours".into(),
    };
    format!(
        "{service} is refused while this process holds group {group}, which needs {needed}. \
         Log in again to shed the group"
    )
}
