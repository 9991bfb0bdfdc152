//! The policy's users and groups against those of the host.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_model::Policy;
use tarbac_policy::Item;

use super::MemberItem;
use super::finding::{Finding, Level, key};
use crate::accounts::other_members;
use crate::{Accounts, Group, words};

pub(super) fn check(
    policy: &Policy,
    accounts: &Accounts,
    member_item: MemberItem,
    found: &mut Vec<Finding>,
) {
    let mut granted_by = BTreeMap::new();
    for (name, role) in &policy.roles {
        for group in &role.groups {
            granted_by.entry(group.as_str()).or_insert(name);
        }
    }
    for (group, role) in &granted_by {
        role_group(group, accounts.groups.get(*group), role, found);
    }
    users(policy, accounts, member_item, found);
    for (name, role) in &policy.roles {
        for group in &role.members.groups {
            let item = member_item(name, &format!("%{group}"));
            found.extend(match granted_by.get(group.as_str()) {
                Some(granting) => Some(Level::Finding.of(
                    "role-group-as-member",
                    item.clone(),
                    format!(
                        "role {name} takes its members from %{group}, which role {granting} grants; \
                         a role group has no members in the name service, so this matches nobody"
                    ),
                    format!("name the members themselves, or have role {granting} inherit {name}"),
                )),
                None => member_group(group, accounts, &item),
            });
        }
    }
    let others = other_members(policy).flat_map(|(item, it)| {
        it.groups
            .iter()
            .map(move |group| (group.as_str(), item.clone()))
    });
    let entries = (policy.users.keys())
        .filter_map(|name| Some((name.strip_prefix('%')?, Item::User(name.clone()))));
    for (group, item) in others.chain(entries) {
        found.extend(match granted_by.get(group) {
            Some(granting) => Some(Level::Finding.of(
                "role-group-as-member",
                item,
                format!(
                    "%{group} is named here, and role {granting} grants it; \
                     a role group has no members in the name service, so this matches nobody"
                ),
                "name the users themselves",
            )),
            None => member_group(group, accounts, &item),
        });
    }
}

fn member_group(group: &str, accounts: &Accounts, item: &Item) -> Option<Finding> {
    match accounts.groups.get(group) {
        Some(known) => misspelt(group, &known.canonical, item),
        None => Some(Level::finding_if(accounts.is_own_host).of(
            "unknown-group",
            item.clone(),
            format!("there is no group {group} on this host"),
            "correct the name, or create the group",
        )),
    }
}

/// Each unknown name is told of once, and those of another host all together.
fn users(policy: &Policy, accounts: &Accounts, member_item: MemberItem, found: &mut Vec<Finding>) {
    let exempt = (policy.host.exempt.iter()).map(|name| (name, Item::Host("exempt")));
    let entries = (policy.users.keys().filter(|name| !name.starts_with('%')))
        .map(|name| (name, Item::User(name.clone())));
    let members = policy.roles.iter().flat_map(|(role, definition)| {
        (definition.members.users.iter()).map(move |name| (name, member_item(role, name)))
    });
    let others = other_members(policy)
        .flat_map(|(item, it)| it.users.iter().map(move |name| (name, item.clone())));
    let mut seen = BTreeSet::new();
    let mut unknown: Vec<(Item, Vec<&String>)> = Vec::new();
    for (name, item) in exempt.chain(entries).chain(members).chain(others) {
        match (accounts.users.get(name), unknown.last_mut()) {
            (Some(account), _) => found.extend(misspelt(name, &account.canonical, &item)),
            _ if !seen.insert(name) => {}
            (None, Some((last, names))) if *last == item || !accounts.is_own_host => {
                names.push(name)
            }
            _ => unknown.push((item, vec![name])),
        }
    }
    let fix = if accounts.is_own_host {
        "correct or remove the name: an account made under it later would get what it is given here"
    } else {
        "none needed if the policy is for another host"
    };
    for (item, names) in unknown {
        let message = format!("no such user on this host: {}", words::some(names));
        found.push(Level::finding_if(accounts.is_own_host).of("unknown-user", item, message, fix));
    }
}

fn misspelt(written: &str, canonical: &str, item: &Item) -> Option<Finding> {
    (written != canonical).then(|| {
        Level::Finding.of(
            "non-canonical-name",
            item.clone(),
            format!("the name service calls {written} {canonical}, so this entry matches nobody"),
            format!("write {canonical}"),
        )
    })
}

fn role_group(name: &str, group: Option<&Group>, role: &str, found: &mut Vec<Finding>) {
    let item = key(role, "groups");
    let Some(group) = group else {
        let message = format!("role group {name} does not exist yet");
        found.push(Level::Note.of(
            "role-group-missing",
            item,
            message,
            "tarbac enable creates it",
        ));
        return;
    };
    let mut bypass = |code, how: String, fix: String| {
        let message = format!("role group {name} can be held at any trust: {how}");
        found.push(Level::Finding.of(code, item.clone(), message, fix));
    };
    if !group.members.is_empty() {
        bypass(
            "role-group-has-members",
            format!(
                "it has the ordinary members {}",
                words::some(&group.members)
            ),
            format!("make them members of role {role}, then: gpasswd -d USER {name}"),
        );
    }
    if !group.primary_of.is_empty() {
        bypass(
            "role-group-is-primary",
            format!(
                "it is the primary group of {}",
                words::some(&group.primary_of)
            ),
            "give the role a group of its own".into(),
        );
    }
    if !group.administrators.is_empty() {
        bypass(
            "role-group-has-administrators",
            format!(
                "gshadow lets {} add members",
                words::some(&group.administrators)
            ),
            format!("gpasswd -A '' {name}"),
        );
    }
    if group.has_password {
        bypass(
            "role-group-has-password",
            "it has a password, and newgrp does not ask PAM".into(),
            format!("gpasswd -R {name}"),
        );
    }
}
