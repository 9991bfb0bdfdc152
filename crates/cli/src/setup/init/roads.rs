//! What the roads to root besides sudo and su add to a proposal.

use std::collections::BTreeSet;

use tarbac_host::Identity;
use tarbac_host::roads::ROOT_GROUPS;

use crate::system::admins::{self, Admins};
use crate::system::roads::{self, doas, groups, polkit};

#[derive(Default)]
pub struct Roads {
    pub gates: BTreeSet<&'static str>,
    /// Groups that are as good as root, and have people in them.
    pub groups: Vec<&'static str>,
}

/// Adds whoever has those roads today to `admins`, so that the new gates do not refuse them.
pub fn survey(admins: &mut Admins) -> anyhow::Result<Roads> {
    let mut found = Roads {
        gates: roads::other_gates(),
        groups: Vec::new(),
    };
    if found.gates.contains("polkit") {
        for entry in polkit::admins() {
            include(admins, entry.strip_prefix('%'), &entry, true)?;
        }
    }
    if found.gates.contains("doas") {
        for permit in doas::of_host()? {
            include(
                admins,
                permit.who.strip_prefix(':'),
                &permit.who,
                permit.any_command,
            )?;
        }
    }
    for name in ROOT_GROUPS {
        let members = groups::standing_members(name)?.unwrap_or_default();
        if !(members.people.is_empty() && members.primary.is_empty()) {
            found.groups.push(name);
        }
    }
    Ok(found)
}

fn include(
    admins: &mut Admins,
    group: Option<&str>,
    user: &str,
    any_command: bool,
) -> anyhow::Result<()> {
    let members = match any_command {
        true => &mut admins.members,
        false => &mut admins.limited,
    };
    let mut names = admins::local_names();
    if let Some(group) = group {
        let by_id = || admins::find_group(&format!("#{group}"));
        if let Some(group) = admins::find_group(group).or_else(by_id) {
            members.groups.insert(group.name);
            names.extend(group.mem);
        }
    } else {
        let who = (user.parse().ok()).map_or_else(|| Identity::by_name(user), Identity::by_uid)?;
        if let Some(who) = who.filter(|who| who.uid != 0) {
            members.users.insert(who.name.clone());
            names.insert(who.name);
        }
    }
    names.iter().try_for_each(|name| admins.consider(name))?;
    let Admins {
        people,
        limited_people,
        ..
    } = admins;
    limited_people.retain(|name, _| !people.contains_key(name));
    Ok(())
}
