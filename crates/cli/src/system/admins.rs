//! Who has sudo today.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use nix::unistd::{Group, User};
use tarbac_host::{Identity, identity};
use tarbac_model::Members;

use crate::system::sudoers::Sudoers;

const FIRST_PERSONS_UID: u32 = 1000;

#[derive(Debug, Default)]
pub struct Admins {
    /// Those who may run any command, as a policy would name them.
    pub members: Members,
    /// Those who may run only some.
    pub limited: Members,
    /// The accounts behind `members`, root aside. A directory's are seen only where they are named.
    pub people: BTreeMap<String, Identity>,
    /// The same for `limited`.
    pub limited_people: BTreeMap<String, Identity>,
    /// Entries that a policy cannot express, such as netgroups.
    pub left_out: BTreeSet<String>,
}

impl Admins {
    pub fn of(sudoers: &Sudoers) -> anyhow::Result<Self> {
        let mut admins = Self::default();
        let mut known = local_names();
        for rule in &sudoers.rules {
            let members = match rule.any_command {
                true => &mut admins.members,
                false => &mut admins.limited,
            };
            for entry in &rule.users {
                if entry == "ALL" {
                    members.everyone = true;
                } else if entry.starts_with('+') || entry.starts_with("%:") {
                    admins.left_out.insert(entry.clone());
                } else if let Some(group) = entry.strip_prefix('%') {
                    if let Some(group) = find_group(group) {
                        members.groups.insert(group.name);
                        known.extend(group.mem);
                    }
                } else if let Some(who) = find_user(entry)?.filter(|who| who.uid != 0) {
                    members.users.insert(who.name.clone());
                    known.insert(who.name);
                }
            }
        }
        for name in known {
            admins.consider(&name)?;
        }
        Ok(admins)
    }

    /// Adds this account to `people` or `limited_people`, if sudoers covers it.
    pub fn consider(&mut self, name: &str) -> anyhow::Result<()> {
        let Some(who) = Identity::by_name(name)?.filter(|who| who.uid != 0) else {
            return Ok(());
        };
        let groups = who.group_names()?;
        // A rule for ALL says nothing about the system's own accounts.
        let covers = |members: &Members| match members.everyone {
            true => can_log_in(&who.name) || members.users.contains(&who.name),
            false => members.include(&who.name, &groups),
        };
        if covers(&self.members) {
            self.people.insert(who.name.clone(), who);
        } else if covers(&self.limited) {
            self.limited_people.insert(who.name.clone(), who);
        }
        Ok(())
    }
}

pub fn can_log_in(name: &str) -> bool {
    let user = User::from_name(name).ok().flatten();
    user.is_some_and(|user| tarbac_host::roads::is_login_shell(&user.shell))
}

/// Whether the account is there to run programs, and not for a person.
pub fn is_service(who: &Identity) -> bool {
    who.uid < FIRST_PERSONS_UID || !can_log_in(&who.name)
}

pub fn local_names() -> BTreeSet<String> {
    let passwd = fs::read("/etc/passwd").unwrap_or_default();
    let passwd = String::from_utf8_lossy(&passwd);
    let name = |line: &str| Some(line.split_once(':')?.0.to_owned());
    passwd.lines().filter_map(name).collect()
}

fn id_in(entry: &str) -> Option<u32> {
    entry.strip_prefix('#')?.parse().ok()
}

fn find_user(entry: &str) -> tarbac_host::Result<Option<Identity>> {
    id_in(entry).map_or_else(|| Identity::by_name(entry), Identity::by_uid)
}

/// Under its canonical name.
pub fn find_group(entry: &str) -> Option<Group> {
    let gid = id_in(entry).or_else(|| identity::group_id(entry).ok()?)?;
    Group::from_gid(gid.into()).ok()?
}
