//! From the policy's files to the bytes of its index.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use serde::{Deserialize, Serialize};
use tarbac_model::{Members, Policy};

use super::entries::{Head, RoleEntry, UserEntry};
use super::remembered::Remembered;
use super::stamps::Stamps;
use crate::formats::index::Builder;
use crate::{Error, Paths, Result, stored};

/// Files that were read whole and are no policy. A failure to read is never kept: it may be the
/// doing of whoever set the limits of the process that met it.
#[derive(Serialize, Deserialize)]
struct Broken {
    files: Stamps,
    cause: String,
    #[serde(default)]
    keys: u32,
}

/// Goes up when the policy gains a key. A login from before an upgrade still has the old module
/// loaded, and what that cannot read may be a good policy.
const KEYS: u32 = 1;

/// Why the files as they are now did not compile, if that has been tried.
pub fn known_failure(paths: &Paths) -> Option<Error> {
    let broken: Broken = stored::read_file(&paths.broken_policy()).ok()??;
    (broken.keys >= KEYS && broken.files.are_current()).then(|| Error::new(broken.cause))
}

pub fn compile(paths: &Paths) -> Result<Vec<u8>> {
    let files = Stamps::take(&paths.policy)?;
    let texts = tarbac_policy::read_trusted(&paths.policy);
    match tarbac_policy::from_files(&texts.map_err(|cause| Error::new(cause.to_string()))?) {
        Ok((policy, _)) => {
            let _ = fs::remove_file(paths.broken_policy());
            let remembered = Remembered::after(paths, &policy);
            remembered.write(paths);
            index_of(policy, files, &remembered.role_groups)
        }
        Err(cause) => {
            let cause = cause.to_string();
            let failure = Error::new(&cause);
            let broken = Broken {
                files,
                cause,
                keys: KEYS,
            };
            let _ = stored::write_file(&paths.broken_policy(), &broken, false);
            Err(failure)
        }
    }
}

/// For each role, the groups whose members have a route to it.
fn group_routes(policy: &Policy) -> BTreeMap<&str, BTreeSet<&String>> {
    let mut routes: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for (name, role) in (policy.roles.iter()).filter(|(_, role)| !role.members.groups.is_empty()) {
        for reached in policy.juniors(name).into_iter().chain([name.as_str()]) {
            routes
                .entry(reached)
                .or_default()
                .extend(&role.members.groups);
        }
    }
    routes
}

fn index_of(policy: Policy, files: Stamps, ever_given: &BTreeSet<String>) -> Result<Vec<u8>> {
    let mut index = Builder::default();
    for (role, groups) in group_routes(&policy) {
        index.insert(&format!("through {role}"), &groups)?;
    }
    let policy = policy.into_parts();
    let mut users: BTreeMap<String, UserEntry> = BTreeMap::new();
    let mut by_group: BTreeMap<String, Vec<String>> = BTreeMap::new();
    let (mut role_groups, mut roles_for_everyone) = (BTreeSet::new(), Vec::new());
    let mut group_entries = BTreeMap::new();
    for (name, user) in policy.users {
        match name.strip_prefix('%') {
            Some(group) => drop(group_entries.insert(group.to_owned(), user)),
            None => users.entry(name).or_default().user = Some(user),
        }
    }
    let has_group_entries = !group_entries.is_empty();
    if has_group_entries {
        index.insert("group entries", &group_entries)?;
    }
    let mut rules_of: BTreeMap<&String, Vec<_>> = BTreeMap::new();
    for (position, rule) in policy.separations.iter().enumerate() {
        for role in rule.roles.keys() {
            rules_of.entry(role).or_default().push((position, rule));
        }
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
        let separations = (rules_of.remove(&name).into_iter().flatten())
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
    for group in ever_given.difference(&role_groups) {
        index.insert(&format!("former group {group}"), &())?;
    }
    for group in role_groups {
        index.insert(&format!("group {group}"), &())?;
    }
    let has_pam_groups = (policy.host.proof.iter()).any(|proof| !proof.pam_users.groups.is_empty());
    let names_groups = !by_group.is_empty() || has_pam_groups || has_group_entries;
    let head = Head {
        files,
        host: policy.host,
        trust: policy.trust,
        roles_for_everyone,
        has_group_members: names_groups,
        has_group_routes: names_groups,
        has_group_entries,
    };
    index.insert("head", &head)?;
    Ok(index.finish())
}
