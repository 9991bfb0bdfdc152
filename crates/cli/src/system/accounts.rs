//! Asks this host about the users and groups that a policy names.

mod census;
mod listing;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use anyhow::Context;
use nix::errno::Errno;
use tarbac_analysis::{Account, Accounts, Group};
use tarbac_host::records::{AccountRecord, Snapshot};
use tarbac_host::spool::{AccountEvent, Queue};
use tarbac_host::{Identity, Paths, stored};
use tarbac_model::{Members, Policy};
use tarbac_store::Database;

use crate::system::roads::groups::is_unattended;
use crate::system::{admins, spool};
pub use census::{Census, Known};

pub fn look_up(policies: &[&Policy]) -> anyhow::Result<Accounts> {
    let mut accounts = Accounts::default();
    // A directory's users are seen only where a policy or a group names them. `Census` finds more.
    let mut primary = primary_members(&read("/etc/passwd"));
    let mut secondary: BTreeMap<u32, BTreeSet<String>> = BTreeMap::new();
    let groups: BTreeSet<&str> = policies
        .iter()
        .flat_map(|p| Accounts::groups_in(p))
        .collect();
    let users: BTreeSet<&str> = policies
        .iter()
        .flat_map(|p| Accounts::users_in(p))
        .collect();
    for name in users {
        let Some(who) = Identity::by_name(name)? else {
            continue;
        };
        primary.entry(who.gid).or_default().insert(who.name.clone());
        if !groups.is_empty() {
            for gid in who.gids()?.into_iter().filter(|gid| *gid != who.gid) {
                secondary.entry(gid).or_default().insert(who.name.clone());
            }
        }
        let account = Account {
            canonical: who.name,
            is_root: who.uid == 0,
        };
        accounts.users.insert(name.into(), account);
    }
    let gshadow = read("/etc/gshadow");
    for name in groups {
        let entry = match nix::unistd::Group::from_name(name) {
            Ok(None) | Err(Errno::ENOENT | Errno::ESRCH) => continue,
            entry => entry
                .ok()
                .flatten()
                .with_context(|| format!("NSS cannot look up group {name}"))?,
        };
        let gid = entry.gid.as_raw();
        let mut group = Group {
            canonical: tarbac_host::identity::group_name(gid).unwrap_or(entry.name),
            members: secondary.get(&gid).cloned().unwrap_or_default(),
            primary_of: primary.get(&gid).cloned().unwrap_or_default(),
            has_password: is_hash(&entry.passwd.to_string_lossy()),
            ..Group::default()
        };
        group.members.extend(entry.mem);
        add_shadow(&mut group, name, &gshadow);
        group
            .members
            .retain(|user| !is_entitled_service(policies, user, name));
        accounts.groups.insert(name.into(), group);
    }
    Ok(accounts)
}

/// No login would give a service its role's group, so `adopt` leaves it a standing member.
fn is_entitled_service(policies: &[&Policy], user: &str, group: &str) -> bool {
    let mut roles = policies.iter().flat_map(|policy| policy.roles.values());
    roles.any(|role| role.groups.contains(group) && role.members.users.contains(user))
        && Identity::by_name(user).is_ok_and(|who| who.is_some_and(|who| is_unattended(&who)))
}

/// The name that logins are decided under and its groups; the name as given if there is no such user.
pub fn name_and_groups(user: &str) -> anyhow::Result<(String, Vec<String>)> {
    Ok(match Identity::by_name(user)? {
        Some(who) => (who.name.clone(), who.group_names()?),
        None => (user.into(), Vec::new()),
    })
}

/// The members' accounts. A directory's are seen only where they are named, or have a record.
pub fn among(paths: &Paths, members: &Members) -> anyhow::Result<Vec<Identity>> {
    let mut names = members.users.clone();
    let groups = members
        .groups
        .iter()
        .filter_map(|name| admins::find_group(name));
    names.extend(groups.flat_map(|group| group.mem));
    if members.everyone || !members.groups.is_empty() {
        let local = admins::local_names().into_iter();
        names.extend(local.filter(|name| admins::can_log_in(name)));
        names.extend(on_record(paths)?.into_iter().map(|record| record.user));
    }
    let mut found = BTreeMap::new();
    for name in names {
        if let Some(who) = Identity::by_name(&name)?
            && members.include(&who.name, &who.group_names()?)
        {
            found.insert(who.name.clone(), who);
        }
    }
    Ok(found.into_values().collect())
}

/// The accounts of all who are assigned any role.
pub fn with_a_role(paths: &Paths, policy: &Policy) -> anyhow::Result<Vec<Identity>> {
    among(paths, &assigned(policy))
}

/// The members of all roles together.
pub fn assigned(policy: &Policy) -> Members {
    let mut members = Members::default();
    for role in policy.roles.values() {
        members.everyone |= role.members.everyone;
        members.users.extend(role.members.users.iter().cloned());
        members.groups.extend(role.members.groups.iter().cloned());
    }
    members
}

/// As the daemon last wrote them. It mends the damaged ones, which are left out.
pub fn on_record(paths: &Paths) -> anyhow::Result<Vec<AccountRecord>> {
    let directory = paths.account_snapshots();
    let read = |name: &String| stored::read_file::<Snapshot<_>>(&directory.join(name)).ok()?;
    let names = stored::list(&directory)?;
    Ok(Vec::from_iter(
        names.iter().filter_map(read).map(|s| s.record),
    ))
}

/// Everyone who has events, stored or waiting. What cannot be read goes into `notes`.
pub fn with_events(paths: &Paths, notes: &mut Vec<String>) -> anyhow::Result<BTreeSet<String>> {
    let mut users = BTreeSet::new();
    // The spool first: a note that the daemon removes meanwhile is in the database.
    for note in spool::waiting(paths, &[Queue::Accounts])? {
        match note.read::<AccountEvent>() {
            Ok(event) => users.extend(event.map(|event| event.user)),
            Err(cause) => notes.push(format!("An event is left out: {cause}")),
        }
    }
    if paths.database().exists() {
        users.extend(Database::open_read_only(paths)?.users()?);
    }
    Ok(users)
}

/// A directory's account is taken to have one.
pub fn has_password(who: &Identity) -> bool {
    (who.shadow_hash()).is_none_or(|hash| !matches!(hash.first(), Some(b'!' | b'*')))
}

/// Empty when it cannot be read, as gshadow cannot without root.
fn read(path: &str) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into()
}

fn primary_members(passwd: &str) -> BTreeMap<u32, BTreeSet<String>> {
    let mut members: BTreeMap<u32, BTreeSet<String>> = BTreeMap::new();
    for line in passwd.lines() {
        if let [name, _, _, gid, ..] = line.split(':').collect::<Vec<_>>()[..]
            && let Ok(gid) = gid.parse()
        {
            members.entry(gid).or_default().insert(name.into());
        }
    }
    members
}

fn is_hash(password: &str) -> bool {
    !matches!(password, "" | "x") && !password.starts_with(['!', '*'])
}

fn add_shadow(group: &mut Group, name: &str, gshadow: &str) {
    let names = |list: &str| -> Vec<String> {
        let names = list.split(',').filter(|name| !name.is_empty());
        names.map(Into::into).collect()
    };
    let mut entries = gshadow.lines();
    if let Some(entry) = entries.find_map(|line| line.strip_prefix(name)?.strip_prefix(':'))
        && let [password, administrators, members] = entry.split(':').collect::<Vec<_>>()[..]
    {
        group.has_password = is_hash(password);
        group.administrators.extend(names(administrators));
        group.members.extend(names(members));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gshadow_tells_of_passwords_administrators_and_members() {
        let shadowed = |name| {
            let mut group = Group::default();
            add_shadow(&mut group, name, "ops2:$y$j9T$abc:ann:bob,cy\nops:!::\n");
            (
                group.has_password,
                group.administrators.len(),
                group.members.len(),
            )
        };
        assert_eq!(shadowed("ops2"), (true, 1, 2));
        assert_eq!(shadowed("ops"), (false, 0, 0));
    }
}
