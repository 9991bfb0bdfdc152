//! `[users."%group"]` entries whose group is [in doubt](super::directory).
//!
//! Such an entry gives nothing. But less trust can be worth more: it fits under a role's
//! `max_trust`, and misuse costs less of it. So both go by the trust that the user may have.

use tarbac_model::{Effect, Opinion, Policy, Role, Semantics, When};

use crate::policy::{Membership, with_trust_in_doubt};
use crate::{Error, Identity, PolicyStore, Result, State};

impl State {
    /// Notes the trust in doubt, and withholds the roles that it might be too high for.
    pub(super) fn with_entries_in_doubt(
        &self,
        slice: Policy,
        who: &Identity,
        groups: &[String],
        delegated: &[&str],
    ) -> Result<Policy> {
        if !self.policy.has_group_entries() {
            return Ok(slice);
        }
        let entries = self.look_up(PolicyStore::group_entries)?;
        (groups.iter().filter(|it| entries.contains_key(*it))).for_each(|it| self.remember(it));
        let own = self.look_up(|policy| policy.own_entry(&who.name))?;
        if own.is_some_and(|own| own.sets_trust()) {
            return Ok(slice);
        }
        let present = slice.profile(&who.name).initial_trust;
        let higher = (entries.iter()).filter(|(_, entry)| entry.initial_trust.exceeds(present));
        let higher = higher.map(|(group, _)| group.clone()).collect();
        // Also one that has never resolved: the outage may be older than the entry.
        let away = self.in_doubt(higher, who, groups, |_| true)?;
        let trusts = away.iter().filter_map(|group| entries.get(group));
        let Some(highest) = (trusts.map(|entry| entry.initial_trust)).max_by(|a, b| a.compare(*b))
        else {
            return Ok(slice);
        };
        let mut parts = with_trust_in_doubt(slice, &who.name, Some(highest))?.into_parts();
        // Under the paper's semantics every delegated role has a ceiling.
        let is_paper = parts.host.semantics == Semantics::Paper;
        for (name, role) in &mut parts.roles {
            if has_ceiling(role) || (is_paper && delegated.contains(&name.as_str())) {
                role.when = vec![When::always(Effect::Withhold)];
            }
        }
        Policy::new(parts).map_err(|cause| Error::new(cause.to_string()))
    }

    /// The groups with an entry that have resolved before, and that the user may still be in.
    pub(super) fn entry_groups_in_doubt(
        &self,
        who: &Identity,
        groups: &[String],
    ) -> Result<Vec<String>> {
        let entries = self.look_up(PolicyStore::group_entries)?;
        let named = entries.into_keys().collect();
        self.in_doubt(named, who, groups, |group| self.remembers(group))
    }

    /// Leaves for the daemon's fold what this slice was made from.
    pub(super) fn keep_membership(
        &self,
        who: &Identity,
        groups: &[String],
        trust_in_doubt: Option<Opinion>,
    ) -> Result<()> {
        if self.policy.has_group_entries() {
            let entries = self.look_up(PolicyStore::group_entries)?;
            let membership = Membership {
                groups: entries.into_keys().filter(|g| groups.contains(g)).collect(),
                trust_in_doubt,
            };
            membership.keep(&self.paths, &who.name);
        }
        Ok(())
    }

    /// A slice that is good for the user's [`Policy::profile`], for the review of what is on record.
    /// Only groups' entries make it ask NSS: a login's event says whether its account could prove.
    pub fn policy_of(&self, who: &Identity) -> Result<Policy> {
        match self.policy.has_group_entries() {
            true => self.slice(who, &who.group_names()?, &[]),
            false => self.look_up(|policy| policy.slice(&who.name, &[], &[])),
        }
    }

    /// Asks NSS for the user's groups on behalf of the fold, as a decision would have.
    pub fn refresh_membership(&self, who: &Identity) -> Result<()> {
        if !self.policy.has_group_entries() {
            return Ok(());
        }
        let groups = who.group_names()?;
        let slice = self.slice(who, &groups, &[])?;
        self.keep_membership(who, &groups, slice.profile(&who.name).trust_in_doubt)
    }
}

/// Whether some trust is too high for the role.
pub(super) fn has_ceiling(role: &Role) -> bool {
    let of_clause =
        |clause: &When| matches!(clause.effect, Effect::Interval(it) if it.has_ceiling());
    role.interval.has_ceiling() || role.when.iter().any(of_clause)
}
