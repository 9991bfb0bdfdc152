//! What the host's name service says of the users and groups that a policy names.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_model::{Members, Policy};
use tarbac_policy::Item;

/// A name that is absent here does not exist on the host.
#[derive(Clone, Debug, Default)]
pub struct Accounts {
    /// False for a policy that is meant for another host, whose names need not exist here.
    pub is_own_host: bool,
    pub users: BTreeMap<String, Account>,
    pub groups: BTreeMap<String, Group>,
}

#[derive(Clone, Debug, Default)]
pub struct Account {
    /// The name that the name service gives back, and that logins are decided under.
    pub canonical: String,
    pub is_root: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Group {
    pub canonical: String,
    pub members: BTreeSet<String>,
    /// Users whose primary group this is.
    pub primary_of: BTreeSet<String>,
    /// Users whom gshadow lets add members.
    pub administrators: BTreeSet<String>,
    pub has_password: bool,
}

/// The lists of people that give no role: those with a PAM factor, and approvers.
pub(crate) fn other_members(policy: &Policy) -> impl Iterator<Item = (Item, &Members)> {
    let of_proof = policy
        .host
        .proof
        .iter()
        .flat_map(|it| [&it.pam_users, &it.approvers]);
    let of_roles = policy.roles.iter().filter_map(|(name, role)| {
        Some((
            Item::RoleKey(name.clone(), "approval"),
            &role.approval.as_ref()?.by,
        ))
    });
    of_proof
        .map(|members| (Item::Proof, members))
        .chain(of_roles)
}

impl Accounts {
    /// The users to look up for this policy.
    pub fn users_in(policy: &Policy) -> BTreeSet<&str> {
        let members = policy.roles.values().flat_map(|role| &role.members.users);
        let named = members
            .chain(policy.users.keys().filter(|name| !name.starts_with('%')))
            .chain(&policy.host.exempt)
            .chain(other_members(policy).flat_map(|(_, it)| &it.users));
        named.map(String::as_str).collect()
    }

    /// The groups to look up for this policy.
    pub fn groups_in(policy: &Policy) -> BTreeSet<&str> {
        let roles = policy.roles.values();
        let named = roles.flat_map(|role| role.groups.iter().chain(&role.members.groups));
        let others = other_members(policy).flat_map(|(_, it)| &it.groups);
        let with_entries = policy.group_entries().map(|(group, _)| group);
        (named.chain(others).map(String::as_str).chain(with_entries)).collect()
    }

    /// Enters a user whom their groups' own entries may leave out. `groups` includes `primary`.
    pub fn add_member(&mut self, user: &str, groups: &[String], primary: Option<&str>) {
        for name in groups {
            match self.groups.get_mut(name) {
                Some(group) if primary == Some(name) => group.primary_of.insert(user.into()),
                Some(group) => group.members.insert(user.into()),
                None => continue,
            };
        }
    }

    pub(crate) fn members_of(&self, group: &str) -> impl Iterator<Item = &str> {
        let found = self.groups.get(group).into_iter();
        (found.flat_map(|group| group.members.union(&group.primary_of))).map(String::as_str)
    }
}
