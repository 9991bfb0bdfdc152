//! Who has sudo today.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use nix::unistd::{Group, User};
use tarbac_analysis::words;
use tarbac_host::{Identity, identity};
use tarbac_model::Members;

use crate::system::sudoers::{Effect, Grant, Sudoers, includes};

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
    /// Entries that a policy cannot express, such as netgroups and groups with exceptions.
    pub left_out: BTreeSet<String>,
    /// What else the reader should know: lines that were not read, and names that are not found.
    pub doubts: Vec<String>,
    /// Those of sudoers, with each user and group under its canonical name.
    pub grants: Vec<Grant>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Access {
    Nothing,
    Limited,
    Full,
}

impl Admins {
    pub fn of(sudoers: &Sudoers) -> anyhow::Result<Self> {
        let mut admins = Self::default();
        let (mut known, mut missing) = (local_names(), BTreeSet::new());
        for Grant {
            users: entries,
            effect,
        } in &sudoers.grants
        {
            let mut users = Vec::new();
            for entry in entries {
                let bare = entry.trim_start_matches('!');
                if bare.starts_with('+') || bare.starts_with("%:") {
                    admins
                        .left_out
                        .extend(Some(entry.clone()).filter(|_| bare == entry));
                } else if let Some(name) = canonical(bare, &mut known)? {
                    users.push(entry.replace(bare, &name));
                } else {
                    missing.insert(bare);
                }
            }
            admins.add(Grant {
                users,
                effect: *effect,
            })?;
        }
        admins.doubts = doubts(sudoers, &missing);
        known
            .iter()
            .try_for_each(|name| admins.make_exception(name))?;
        known.iter().try_for_each(|name| admins.consider(name))?;
        Ok(admins)
    }

    fn add(&mut self, grant: Grant) -> anyhow::Result<()> {
        let members = match grant.effect {
            Effect::AnyCommand => &mut self.members,
            Effect::SomeCommands | Effect::AsOthers => &mut self.limited,
            Effect::NoCommand => &mut Members::default(),
        };
        for entry in grant.users.iter().filter(|entry| !entry.starts_with('!')) {
            if entry == "ALL" {
                members.everyone = true;
            } else if let Some(group) = entry.strip_prefix('%') {
                members.groups.insert(group.into());
            } else if Identity::by_name(entry)?.is_some_and(|who| who.uid != 0) {
                members.users.insert(entry.clone());
            }
        }
        self.grants.push(grant);
        Ok(())
    }

    /// Where sudoers allows this account less than an entry that holds it would.
    fn make_exception(&mut self, name: &str) -> anyhow::Result<()> {
        let Some(who) = Identity::by_name(name)?.filter(|who| who.uid != 0) else {
            return Ok(());
        };
        let groups = who.group_names()?;
        let access = self.access(&who.name, &groups, true);
        for (level, members) in [
            (Access::Full, &mut self.members),
            (Access::Limited, &mut self.limited),
        ] {
            if access < level {
                self.left_out.extend(take_out(members, &who.name, &groups));
            }
        }
        Ok(())
    }

    /// Adds this account to `people` or `limited_people`, if `members` or `limited` covers it.
    pub fn consider(&mut self, name: &str) -> anyhow::Result<()> {
        let Some(who) = Identity::by_name(name)?.filter(|who| who.uid != 0) else {
            return Ok(());
        };
        let groups = who.group_names()?;
        // Its group may have been taken out for another member.
        let own = match self.access(&who.name, &groups, can_log_in(&who.name)) {
            Access::Full => Some(&mut self.members),
            Access::Limited => Some(&mut self.limited),
            Access::Nothing => None,
        };
        if let Some(members) = own.filter(|members| !members.include(&who.name, &groups)) {
            members.users.insert(who.name.clone());
        }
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

    fn access(&self, user: &str, groups: &[String], is_in_all: bool) -> Access {
        let fits = |entry: &str| match entry.strip_prefix('%') {
            Some(group) => groups.iter().any(|own| own == group),
            None => entry == user || (entry == "ALL" && is_in_all),
        };
        let (mut as_root, mut as_others) = (Access::Nothing, false);
        for grant in self.grants.iter().filter(|it| includes(&it.users, fits)) {
            match grant.effect {
                Effect::AnyCommand => as_root = Access::Full,
                Effect::SomeCommands if as_root == Access::Full => {}
                Effect::SomeCommands => as_root = Access::Limited,
                Effect::AsOthers => as_others = true,
                Effect::NoCommand => as_root = Access::Nothing,
            }
        }
        match as_root {
            Access::Nothing if as_others => Access::Limited,
            access => access,
        }
    }
}

/// A policy has no exceptions, so whatever holds this user must go. Returns those entries.
fn take_out(members: &mut Members, user: &str, groups: &[String]) -> Vec<String> {
    members.users.remove(user);
    let everyone = std::mem::take(&mut members.everyone).then(|| "ALL".to_owned());
    let groups = groups.iter().filter(|group| members.groups.remove(*group));
    groups
        .map(|group| format!("%{group}"))
        .chain(everyone)
        .collect()
}

/// Adds the accounts behind the entry to `known`. sudo ignores the case of names.
fn canonical(entry: &str, known: &mut BTreeSet<String>) -> anyhow::Result<Option<String>> {
    if entry == "ALL" {
        return Ok(Some(entry.into()));
    }
    if let Some(name) = entry.strip_prefix('%') {
        let group = find_group(name).or_else(|| find_group(&name.to_lowercase()));
        known.extend(group.iter().flat_map(|group| group.mem.clone()));
        return Ok(group.map(|group| format!("%{}", group.name)));
    }
    let who = match find_user(entry)? {
        None => find_user(&entry.to_lowercase())?,
        found => found,
    };
    let name = who.map(|who| who.name);
    known.extend(name.clone());
    Ok(name)
}

fn doubts(sudoers: &Sudoers, missing: &BTreeSet<&str>) -> Vec<String> {
    let mut doubts =
        Vec::from_iter((sudoers.unread.iter()).map(|what| format!("Not read: {what}.")));
    if !missing.is_empty() {
        let names = words::some(missing);
        doubts.push(format!(
            "In sudoers, but no account or group here: {names}."
        ));
    }
    if !sudoers.host_netgroups.is_empty() {
        let names = words::some(&sudoers.host_netgroups);
        doubts.push(format!(
            "This host is taken to be in these netgroups: {names}."
        ));
    }
    doubts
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
