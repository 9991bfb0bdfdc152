//! The policy in force. An edit is compiled by whoever first sees it; a broken one changes nothing.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_model::trust::Settings;
use tarbac_model::{Host, Members, Policy, PolicyParts, Time, User};

use super::compile::{compile, known_failure};
use super::entries::{Head, RoleEntry, UserEntry};
use super::memberships::{Membership, with_trust_in_doubt};
use super::remembered::Remembered;
use crate::formats::index::Index;
use crate::{Error, Paths, Result, log, stored};

pub struct PolicyStore {
    index: Index,
    head: Head,
    /// Why the files are not in force, when the last good policy stands in for them.
    pub broken: Option<Error>,
}

impl PolicyStore {
    pub fn open(paths: &Paths) -> Result<Self> {
        let last_good = Index::open(&paths.compiled_policy())
            .and_then(|index| index.map(Self::from_index).transpose());
        if let Err(cause) = &last_good
            && cause.is_damage()
        {
            log::error(&format!("compiling the policy again: {cause}"));
        }
        let recompile = || known_failure(paths).map_or_else(|| Self::compile(paths), Err);
        match last_good.ok().flatten() {
            Some(store) if store.is_current() => Ok(store),
            Some(store) => recompile().or_else(|cause| {
                Ok(Self {
                    broken: Some(cause),
                    ..store
                })
            }),
            None => recompile(),
        }
    }

    fn from_index(index: Index) -> Result<Self> {
        let head = index.get("head")?;
        Ok(Self {
            head: head.ok_or_else(|| Error::new("the compiled policy has no head"))?,
            index,
            broken: None,
        })
    }

    /// Whether the files are as they were when this was compiled.
    pub fn is_current(&self) -> bool {
        self.head.files.are_current() && self.head.has_group_routes == self.head.has_group_members
    }

    /// Reads the files afresh, and keeps the result for later logins where the disk allows.
    pub fn compile(paths: &Paths) -> Result<Self> {
        let (path, bytes) = (paths.compiled_policy(), compile(paths)?);
        if let Err(cause) = stored::replace(&path, &bytes, true) {
            log::warning(&format!("cannot keep the compiled policy: {cause}"));
        }
        Self::from_index(Index::in_memory(&path, bytes))
    }

    /// Mends the copies of [`Remembered`]: a boot takes one, and the first release kept none.
    pub fn remember(paths: &Paths) {
        match Remembered::read(paths) {
            Some(remembered) => remembered.write(paths),
            None => drop(compile(paths)),
        }
    }

    /// Permissive, in its slices too, if a trial of enforcing has run out by `now`.
    pub fn as_of(mut self, now: Time) -> Self {
        self.head.host.mode = self.head.host.mode_at(now);
        self
    }

    pub fn host(&self) -> &Host {
        &self.head.host
    }

    pub fn settings(&self) -> &Settings {
        &self.head.trust
    }

    /// Whether the policy names any `%group`. If not, NSS need not be asked for groups.
    pub fn has_group_members(&self) -> bool {
        self.head.has_group_members
    }

    pub(crate) fn has_group_entries(&self) -> bool {
        self.head.has_group_entries
    }

    /// The `[users."%group"]` entries, by the group's name.
    pub(crate) fn group_entries(&self) -> Result<BTreeMap<String, User>> {
        if !self.has_group_entries() {
            return Ok(BTreeMap::new());
        }
        Ok(self.index.get("group entries")?.unwrap_or_default())
    }

    pub(crate) fn own_entry(&self, user: &str) -> Result<Option<User>> {
        let entry: Option<UserEntry> = self.index.get(&format!("user {user}"))?;
        Ok(entry.and_then(|entry| entry.user))
    }

    /// A slice that is good for the user's [`Policy::profile`] alone. It asks nothing of NSS, which
    /// can hang, and takes their groups to be what their last decision found.
    pub fn slice_for_fold(&self, paths: &Paths, user: &str) -> Result<Policy> {
        if !self.has_group_entries() {
            return self.slice(user, &[], &[]);
        }
        let last = Membership::read(paths, user);
        let mut parts = self.slice(user, &[], &[])?.into_parts();
        let entry = self.with_group_entries(parts.users.remove(user), &last.groups)?;
        parts.users.extend(entry.map(|entry| (user.into(), entry)));
        let slice = Policy::new(parts).map_err(|cause| Error::new(cause.to_string()))?;
        with_trust_in_doubt(slice, user, last.trust_in_doubt)
    }

    fn with_group_entries(&self, own: Option<User>, groups: &[String]) -> Result<Option<User>> {
        if groups.is_empty() {
            return Ok(own);
        }
        let mut theirs = self.group_entries()?;
        theirs.retain(|group, _| groups.contains(group));
        Ok(match theirs.is_empty() {
            true => own,
            false => Some(own.unwrap_or_default().with_groups(theirs.values())),
        })
    }

    /// Whether any role has this `%group` as a member.
    pub(crate) fn names_group(&self, group: &str) -> Result<bool> {
        Ok((self.index.get::<Vec<String>>(&format!("members {group}"))?).is_some())
    }

    /// The `%group`s whose members have a route to this role.
    pub(crate) fn groups_leading_to(&self, role: &str) -> Result<Vec<String>> {
        Ok((self.index.get(&format!("through {role}"))?).unwrap_or_default())
    }

    pub fn is_role_group(&self, group: &str) -> Result<bool> {
        Ok(self.index.get::<()>(&format!("group {group}"))?.is_some())
    }

    /// Whether a role gave this group once, and none does now.
    pub fn is_former_role_group(&self, group: &str) -> Result<bool> {
        Ok(self
            .index
            .get::<()>(&format!("former group {group}"))?
            .is_some())
    }

    /// All that bears on one user: their entry joined with their groups', their roles, `other_roles`,
    /// the juniors of those, and the rules that name any of them. It decides for that user as the
    /// whole policy would.
    pub fn slice(&self, user: &str, groups: &[String], other_roles: &[&str]) -> Result<Policy> {
        let entry: UserEntry = self.index.get(&format!("user {user}"))?.unwrap_or_default();
        let mut assigned: BTreeSet<String> = BTreeSet::new();
        assigned.extend(entry.roles);
        assigned.extend(self.head.roles_for_everyone.iter().cloned());
        for group in groups {
            let roles: Option<Vec<String>> = self.index.get(&format!("members {group}"))?;
            assigned.extend(roles.into_iter().flatten());
        }
        let mut pending: Vec<String> = assigned.iter().cloned().collect();
        pending.extend(other_roles.iter().map(|role| (*role).to_owned()));
        let (mut roles, mut separations) = (BTreeMap::new(), BTreeMap::new());
        while let Some(name) = pending.pop() {
            if !roles.contains_key(&name)
                && let Some(mut entry) = self.index.get::<RoleEntry>(&format!("role {name}"))?
            {
                if assigned.contains(&name) {
                    entry.role.members.users.insert(user.into());
                }
                pending.extend(entry.role.inherits.iter().cloned());
                separations.extend(entry.separations);
                roles.insert(name, entry.role);
            }
        }
        let mut users = BTreeMap::new();
        let resolved = self.with_group_entries(entry.user, groups)?;
        users.extend(resolved.map(|entry| (user.into(), entry)));
        let mut host = self.head.host.clone();
        if let Some(proof) = &mut host.proof {
            proof.pam_users = Members {
                users: (proof
                    .pam_users
                    .include(user, groups)
                    .then(|| user.into())
                    .into_iter())
                .collect(),
                ..Members::default()
            };
        }
        Policy::new(PolicyParts {
            host,
            trust: self.head.trust.clone(),
            users,
            roles,
            separations: separations.into_values().collect(),
        })
        .map_err(|cause| Error::new(format!("the compiled policy is damaged: {cause}")))
    }
}
