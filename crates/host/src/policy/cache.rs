//! The policy in force. An edit is compiled by whoever first sees it; a broken one changes nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use tarbac_model::trust::Settings;
use tarbac_model::{Host, Members, Policy, PolicyParts, Time};

use crate::entries::{Head, RoleEntry, Stamp, UserEntry};
use crate::index::{Builder, Closed, Index};
use crate::{Error, Paths, Result, stored};

/// File times are coarse: a second edit within this long of the first could look like none.
const SETTLING: Duration = Duration::from_millis(20);

pub struct PolicyStore {
    index: Index,
    head: Box<Head>,
    /// Why the files are not in force, when the last good policy stands in for them.
    pub broken: Option<Error>,
}

/// A policy that holds no descriptor, and so may be kept inside a program that closes them.
pub(crate) struct ClosedPolicy {
    index: Closed,
    head: Box<Head>,
    broken: Option<Error>,
}

fn is_settling(stamp: Stamp) -> bool {
    let (seconds, nanoseconds) = stamp.changed;
    let changed = i128::from(seconds) * 1_000_000_000 + i128::from(nanoseconds);
    let now = SystemTime::now().duration_since(UNIX_EPOCH);
    now.is_ok_and(|now| changed.abs_diff(now.as_nanos() as i128) < SETTLING.as_nanos())
}

impl PolicyStore {
    pub fn open(paths: &Paths) -> Result<Self> {
        let last_good = Index::open(&paths.compiled_policy())
            .and_then(|index| index.map(Self::from_index).transpose());
        if let Err(cause) = &last_good
            && cause.is_damage()
        {
            crate::log::error(&format!("compiling the policy again: {cause}"));
        }
        match last_good.ok().flatten() {
            Some(store) if store.is_current() => Ok(store),
            Some(store) => Self::compile(paths).or_else(|cause| {
                Ok(Self {
                    broken: Some(cause),
                    ..store
                })
            }),
            None => Self::compile(paths),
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

    pub(crate) fn close(self) -> Option<ClosedPolicy> {
        Some(ClosedPolicy {
            index: self.index.close()?,
            head: self.head,
            broken: self.broken,
        })
    }

    /// Whether the files are as they were when this was compiled.
    pub fn is_current(&self) -> bool {
        let unchanged = |(path, then): &(PathBuf, Option<Stamp>)| Stamp::of(path) == *then;
        self.head.sources.iter().all(unchanged)
    }

    /// Reads the files afresh, and keeps the result for later logins where the disk allows.
    pub fn compile(paths: &Paths) -> Result<Self> {
        let unusable = |cause: tarbac_policy::Error| Error::new(cause.to_string());
        let stamped = |path: PathBuf| {
            let stamp = Stamp::of(&path);
            (path, stamp)
        };
        let directories = [
            paths.policy.with_file_name(""),
            paths.policy.with_file_name("policy.d"),
        ];
        // Stamped before they are read, so that an edit in between shows as a change.
        let mut sources = Vec::from(directories.map(stamped));
        let files = tarbac_policy::paths(&paths.policy).map_err(unusable)?;
        sources.extend(files.into_iter().map(stamped));
        if (sources.iter()).any(|(_, stamp)| stamp.is_some_and(is_settling)) {
            std::thread::sleep(SETTLING);
        }
        let policy = tarbac_policy::load_trusted(&paths.policy).map_err(unusable)?;
        let bytes = index_of(policy.into_parts(), sources)?;
        let path = paths.compiled_policy();
        if let Err(cause) = stored::replace(&path, &bytes, true) {
            crate::log::warning(&format!("cannot keep the compiled policy: {cause}"));
        }
        Self::from_index(Index::in_memory(&path, bytes))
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

    /// Whether any role has a `%group` member. If none has, NSS need not be asked for groups.
    pub fn has_group_members(&self) -> bool {
        self.head.has_group_members
    }

    pub fn is_role_group(&self, group: &str) -> Result<bool> {
        Ok(self.index.get::<()>(&format!("group {group}"))?.is_some())
    }

    /// All that bears on one user: their entry, their roles, `other_roles`, the juniors of those,
    /// and the rules that name any of them. It decides for that user as the whole policy would.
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
        users.extend(entry.user.map(|entry| (user.into(), entry)));
        Policy::new(PolicyParts {
            host: self.head.host.clone(),
            trust: self.head.trust.clone(),
            users,
            roles,
            separations: separations.into_values().collect(),
        })
        .map_err(|cause| Error::new(format!("the compiled policy is damaged: {cause}")))
    }
}

impl ClosedPolicy {
    pub fn reopen(self) -> Option<PolicyStore> {
        Some(PolicyStore {
            index: self.index.reopen()?,
            head: self.head,
            broken: self.broken,
        })
    }
}

fn index_of(policy: PolicyParts, sources: Vec<(PathBuf, Option<Stamp>)>) -> Result<Vec<u8>> {
    let mut index = Builder::default();
    let mut users: BTreeMap<String, UserEntry> = BTreeMap::new();
    let mut by_group: BTreeMap<String, Vec<String>> = BTreeMap::new();
    let (mut role_groups, mut roles_for_everyone) = (BTreeSet::new(), Vec::new());
    for (name, user) in policy.users {
        users.entry(name).or_default().user = Some(user);
    }
    for (name, mut role) in policy.roles {
        let members: Members = std::mem::take(&mut role.members);
        roles_for_everyone.extend(members.everyone.then(|| name.clone()));
        for user in members.users {
            users.entry(user).or_default().roles.push(name.clone());
        }
        for group in members.groups {
            by_group.entry(group).or_default().push(name.clone());
        }
        role_groups.extend(role.groups.iter().cloned());
        let separations = (policy.separations.iter().enumerate())
            .filter(|(_, rule)| rule.roles.contains_key(&name))
            .map(|(position, rule)| (position, rule.clone()))
            .collect();
        index.insert(&format!("role {name}"), &RoleEntry { role, separations })?;
    }
    for (name, entry) in &users {
        index.insert(&format!("user {name}"), entry)?;
    }
    for (group, roles) in &by_group {
        index.insert(&format!("members {group}"), roles)?;
    }
    for group in role_groups {
        index.insert(&format!("group {group}"), &())?;
    }
    let head = Head {
        sources,
        host: policy.host,
        trust: policy.trust,
        roles_for_everyone,
        has_group_members: !by_group.is_empty(),
    };
    index.insert("head", &head)?;
    Ok(index.finish())
}
