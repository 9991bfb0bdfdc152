//! The policy and the time that one decision goes by, and the records as they are then.

use tarbac_model::trust::{Account, Event, Fact};
use tarbac_model::{Mode, Policy, Time};

use super::peers;
use crate::records::Purpose;
use crate::sessions::Sessions;
use crate::{Identity, Paths, PolicyStore, Result, clock, log, records, spool};

/// The host at one moment.
pub struct State {
    pub paths: Paths,
    pub policy: PolicyStore,
    pub now: Time,
}

impl State {
    /// Fails only when there is no usable policy at all.
    pub fn open(paths: &Paths) -> Result<Self> {
        let (policy, now) = (PolicyStore::open(paths)?, clock::now(paths));
        Ok(Self {
            policy: policy.as_of(now),
            now,
            paths: paths.clone(),
        })
    }

    pub fn is_enforcing(&self) -> bool {
        self.policy.host().mode_at(self.now) == Mode::Enforcing
    }

    /// For the log.
    pub fn mode_name(&self) -> &'static str {
        match self.is_enforcing() {
            true => "enforcing",
            false => "permissive",
        }
    }

    pub fn warn_if_broken(&self) {
        if let Some(cause) = &self.policy.broken {
            log::error(&format!("the last good policy stays in force: {cause}"));
        }
    }

    pub fn is_exempt(&self, who: &Identity) -> bool {
        who.uid == 0 || self.policy.host().exempt.contains(&who.name)
    }

    /// Asks no directory, since every login comes here.
    pub fn refuses_logins(&self, who: &Identity) -> Result<bool> {
        let policy = self.look_up(|policy| policy.slice_for_fold(&self.paths, &who.name))?;
        Ok(records::account(&self.paths, who, &policy.profile(&who.name))?.refuses_logins())
    }

    pub fn sessions(&self) -> Sessions<'_> {
        Sessions(&self.paths)
    }

    pub fn report(&self, who: &Identity, fact: Fact) -> Result<()> {
        let time = self.now;
        spool::report(&self.paths, who, Event { time, fact })
    }

    /// A user's NSS groups, slice of the policy and account, with no regard to delegation.
    pub fn user(&self, who: &Identity) -> Result<(Vec<String>, Policy, Account)> {
        self.user_for(who, Purpose::Review)
    }

    pub(super) fn user_for(
        &self,
        who: &Identity,
        purpose: Purpose,
    ) -> Result<(Vec<String>, Policy, Account)> {
        let groups = if self.policy.has_group_members() {
            who.group_names()?
        } else {
            Vec::new()
        };
        let policy = self.slice(who, &groups, &[])?;
        if purpose == Purpose::Decision && self.policy.has_group_entries() {
            self.keep_membership(who, &groups, policy.profile(&who.name).trust_in_doubt)?;
        }
        let mut account = self.account_of(who, &policy, purpose)?;
        account.void_approvals(self.now, |answer| self.answer_stands(answer) == Ok(true));
        Ok((groups, policy, account))
    }

    /// With the peers' reports, and with no regard to whether its approvals stand.
    pub(crate) fn account_of(
        &self,
        who: &Identity,
        policy: &Policy,
        purpose: Purpose,
    ) -> Result<Account> {
        let (mut account, had_other_uid) =
            records::account_and_succession(&self.paths, who, &policy.profile(&who.name), purpose)?;
        // No peer has a say over the exempt.
        let host = self.policy.host();
        if let Some(fleet) = &host.fleet
            && !self.is_exempt(who)
        {
            let reports = peers::reports_on(&self.paths, &who.name, had_other_uid)?;
            account.attach_believing(fleet, &who.name, reports, |peer| host.believes(peer));
        }
        Ok(account)
    }

    pub(crate) fn slice(
        &self,
        who: &Identity,
        groups: &[String],
        other_roles: &[&str],
    ) -> Result<Policy> {
        let slice = self.look_up(|policy| policy.slice(&who.name, groups, other_roles))?;
        let slice = self.with_entries_in_doubt(slice, who, groups, other_roles)?;
        self.with_roles_in_doubt(slice, who, groups)
    }

    /// Damage to the compiled policy shows only in the entry that it hit, and is mended then.
    pub(crate) fn look_up<T>(&self, read: impl Fn(&PolicyStore) -> Result<T>) -> Result<T> {
        read(&self.policy).or_else(|damage| {
            log::error(&format!("compiling the policy again: {damage}"));
            read(&PolicyStore::compile(&self.paths)?)
        })
    }
}
