//! Groups that NSS cannot answer for just now.
//!
//! While a directory is away, its groups are simply left out of a user's list. So a group that has
//! resolved before and no longer does is *in doubt*: the user may be in it or not. That gives no
//! role, lifts no restriction and ends no session.

use std::collections::BTreeSet;
use std::path::PathBuf;

use tarbac_model::{
    Effect, Members, OnLoss, Policy, ProofMethod, Role, SeparationKind, Status, When,
};

use crate::formats::note;
use crate::records::file_name;
use crate::{Error, Identity, Principal, Result, State, identity, log};

impl State {
    /// Adds each role that a static rule would hold against the user, if they may have it through a
    /// group in doubt. It is always withheld, and counts for the rule alone.
    pub(super) fn with_roles_in_doubt(
        &self,
        slice: Policy,
        who: &Identity,
        groups: &[String],
    ) -> Result<Policy> {
        let rules = || (slice.separations.iter()).filter(|r| r.kind == SeparationKind::Static);
        let terminates = |role: &Role| role.on_loss == OnLoss::Terminate;
        let is_at_stake = rules().next().is_some() || slice.roles.values().any(terminates);
        if !(self.policy.has_group_members() && is_at_stake) {
            return Ok(slice);
        }
        for group in groups {
            if self.look_up(|policy| policy.names_group(group))? {
                self.remember(group);
            }
        }
        let (initial, mut added) = (slice.profile(&who.name).initial_trust, BTreeSet::new());
        for rule in rules() {
            let mut in_doubt = BTreeSet::new();
            for role in (rule.roles.keys()).filter(|role| !slice.roles.contains_key(*role)) {
                let away = self.in_doubt_for(role, who, groups)?;
                in_doubt.extend((!away.is_empty()).then(|| role.clone()));
            }
            let may_have = |role: &str| slice.roles.contains_key(role) || in_doubt.contains(role);
            if rule
                .conflict(slice.host.semantics, initial, may_have)
                .is_some()
            {
                added.append(&mut in_doubt);
            }
        }
        let mut parts = slice.into_parts();
        (parts.roles).extend(added.into_iter().map(|role| (role, withheld_from(who))));
        Policy::new(parts).map_err(|cause| Error::new(cause.to_string()))
    }

    /// Whether the user may be in `pam_users` through a group that does not resolve.
    pub(super) fn may_have_pam_factor(&self, who: &Identity, groups: &[String]) -> Result<bool> {
        let proof = self.policy.host().proof.as_ref();
        let Some(proof) = proof.filter(|proof| proof.methods.contains(&ProofMethod::Pam)) else {
            return Ok(false);
        };
        let named = proof.pam_users.groups.iter().cloned().collect();
        Ok(!self.in_doubt(named, who, groups, |_| true)?.is_empty())
    }

    /// Whether a role that the principal lacks might be active if NSS could answer.
    pub fn may_still_hold(&self, principal: &Principal, role: &str) -> Result<bool> {
        let Principal { who, groups, .. } = principal;
        match principal.decide().status(role) {
            Some(Status::Suspended) => return Ok(false),
            Some(Status::StaticConflict(conflict))
                if principal.profile().trust_in_doubt.is_none() =>
            {
                for other in &conflict.roles {
                    if !self.in_doubt_for(other, who, groups)?.is_empty() {
                        return Ok(true);
                    }
                }
                return Ok(false);
            }
            _ => {}
        }
        let mut supposed = principal.clone();
        supposed
            .groups
            .extend(self.in_doubt_for(role, who, groups)?);
        for grant in &mut supposed.delegations {
            if (grant.standing_now.is_none() || self.policy.has_group_entries())
                && let Some(giver) = Identity::by_name(&grant.from)?
                && let (groups, policy, account) = self.user(&giver)?
                && account.suspension().is_none()
            {
                let has_lost_route = grant.standing_now.is_none()
                    && !self.in_doubt_for(&grant.role, &giver, &groups)?.is_empty();
                let has_lost_trust = policy.profile(&giver.name).trust_in_doubt.is_some()
                    && !self.entry_groups_in_doubt(&giver, &groups)?.is_empty();
                if has_lost_route || has_lost_trust {
                    grant.standing_now = Some(grant.standing_at_grant);
                }
            }
        }
        if self.is_active_for(&mut supposed, role)? {
            return Ok(true);
        }
        // Asked apart, since a group's trust can also be too high for a role.
        let with_entries = self.entry_groups_in_doubt(who, groups)?;
        supposed.groups.extend_from_slice(&with_entries);
        Ok(!with_entries.is_empty() && self.is_active_for(&mut supposed, role)?)
    }

    /// Decides as if the principal's groups were certain.
    fn is_active_for(&self, supposed: &mut Principal, role: &str) -> Result<bool> {
        let delegated = Vec::from_iter(supposed.delegations.iter().map(|g| g.role.as_str()));
        let (user, groups) = (&supposed.who.name, &supposed.groups);
        supposed.policy = self.look_up(|policy| policy.slice(user, groups, &delegated))?;
        if self.policy.has_group_entries() {
            let (context, profile) = (&supposed.context, supposed.profile());
            supposed.assessment = (supposed.account).assess_session(
                &context.facts,
                &context.proof,
                self.now,
                &profile,
            );
        }
        Ok(supposed.decide().status(role) == Some(&Status::Active))
    }

    /// Notes the groups that resolve now. Without this, an outage before the first decision under a
    /// static rule would make them look like groups that this host has never had.
    pub fn remember_groups(&self, policy: &Policy) -> Result<()> {
        let rules = (policy.separations.iter()).filter(|r| r.kind == SeparationKind::Static);
        for role in rules.flat_map(|rule| rule.roles.keys()) {
            for group in self.look_up(|policy| policy.groups_leading_to(role))? {
                if matches!(identity::group_id(&group), Ok(Some(_))) {
                    self.remember(&group);
                }
            }
        }
        Ok(())
    }

    /// The policy's groups that do not resolve, and for that reason restrict users.
    pub fn groups_away(&self, policy: &Policy) -> Vec<String> {
        let of_roles = policy.roles.values().flat_map(|role| &role.members.groups);
        let mut named: BTreeSet<&String> = of_roles.filter(|g| self.remembers(g)).collect();
        named.extend(policy.host.proof.iter().flat_map(|p| &p.pam_users.groups));
        let mut named = BTreeSet::from_iter(named.into_iter().map(String::as_str));
        named
            .extend((policy.group_entries().map(|(group, _)| group)).filter(|g| self.remembers(g)));
        named.retain(|group| !matches!(identity::group_id(group), Ok(Some(_))));
        named.into_iter().map(Into::into).collect()
    }

    /// The groups in doubt that would give the user a route to this role.
    fn in_doubt_for(&self, role: &str, who: &Identity, groups: &[String]) -> Result<Vec<String>> {
        let leading = self.look_up(|policy| policy.groups_leading_to(role))?;
        self.in_doubt(leading, who, groups, |group| self.remembers(group))
    }

    pub(super) fn in_doubt(
        &self,
        mut candidates: Vec<String>,
        who: &Identity,
        listed: &[String],
        should_exist: impl Fn(&str) -> bool,
    ) -> Result<Vec<String>> {
        candidates.retain(|group| !listed.contains(group));
        let (mut in_doubt, mut resolved) = (Vec::new(), Vec::new());
        for group in candidates {
            match identity::group_id(&group) {
                Ok(Some(gid)) => resolved.push((group, gid)),
                Ok(None) if !should_exist(&group) => {}
                Ok(None) | Err(_) => {
                    log::warning(&format!(
                        "group {group} does not resolve, so it is in doubt"
                    ));
                    in_doubt.push(group);
                }
            }
        }
        if !resolved.is_empty() {
            // The directory may have come back since the user's groups were listed.
            let gids = who.gids()?;
            for (group, gid) in resolved {
                self.remember(&group);
                let is_its_name = || identity::group_name(gid).is_none_or(|name| name == group);
                if gids.contains(&gid) && is_its_name() {
                    in_doubt.push(group);
                }
            }
        }
        Ok(in_doubt)
    }

    fn memory_of(&self, group: &str) -> PathBuf {
        self.paths.state.join("groups").join(file_name(group))
    }

    pub(super) fn remembers(&self, group: &str) -> bool {
        note::exists(&self.memory_of(group))
    }

    pub(super) fn remember(&self, group: &str) {
        if !self.remembers(group) {
            let _ = note::write(&self.memory_of(group), &());
        }
    }
}

fn withheld_from(who: &Identity) -> Role {
    Role {
        members: Members {
            users: [who.name.clone()].into(),
            ..Members::default()
        },
        when: vec![When::always(Effect::Withhold)],
        ..Role::default()
    }
}
