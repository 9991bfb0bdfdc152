//! A `[roles.NAME]` table.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_model::{Activation, ApprovalRule, OnLoss, Role};

use crate::node::Node;
use crate::{Error, Item, Location, Locations, MAX_CLAUSES, members, proof, when};

const KEYS: &[&str] = &[
    "members",
    "groups",
    "min_trust",
    "max_trust",
    "permissions",
    "inherits",
    "activation",
    "priority",
    "delegable",
    "on_loss",
    "when",
    "proof_within",
    "approval",
];
const MAX_APPROVALS: u32 = 10;
const ACTIVATIONS: &[(&str, Activation)] =
    &[("auto", Activation::Auto), ("manual", Activation::Manual)];
const LOSSES: &[(&str, OnLoss)] = &[("deny", OnLoss::Deny), ("terminate", OnLoss::Terminate)];

pub(crate) fn read(
    table: Node,
    locations: &mut Locations,
    mentions: &mut Vec<(String, Location)>,
) -> Result<Role, Error> {
    let mut role = Role::default();
    let mut clauses = Vec::new();
    for (key, node) in table.fields(KEYS)? {
        locations.define(Item::RoleKey(table.key.into(), key), node.location())?;
        match key {
            "members" => role.members = members::read(node)?,
            "groups" => role.groups = node.list(Node::plain_name)?,
            "min_trust" => role.interval.low = node.lower_bound()?,
            "max_trust" => role.interval.high = node.opinion()?,
            "permissions" => role.permissions = permissions(node)?,
            "inherits" => {
                for junior in node.items() {
                    mentions.push((junior.name()?, junior.location()));
                    role.inherits.insert(junior.name()?);
                }
            }
            "activation" => role.activation = node.choice(ACTIVATIONS)?,
            "priority" => role.priority = node.integer()?,
            "delegable" => role.delegable = node.flag()?,
            "on_loss" => role.on_loss = node.choice(LOSSES)?,
            "proof_within" => role.proof_within = Some(proof::duration(node)?),
            "approval" => role.approval = Some(approval(node)?),
            _ => clauses = node.tables("roles.NAME.when")?,
        }
    }
    if let Some(extra) = clauses.get(MAX_CLAUSES) {
        return Err(extra.invalid(format_args!("more than the limit of {MAX_CLAUSES} clauses")));
    }
    // Last, because a clause keeps the ends of the role's interval that it does not give.
    for (index, clause) in clauses.into_iter().enumerate() {
        locations.define(Item::Clause(table.key.into(), index), clause.location())?;
        role.when.push(when::read(clause, role.interval)?);
    }
    Ok(role)
}

fn approval(table: Node) -> Result<ApprovalRule, Error> {
    let example = || table.expected("who approves, such as { by = [\"%dba\"], count = 1 }");
    if !table.value.is_table() {
        return Err(example());
    }
    let (mut by, mut count) = (None, 1);
    for (key, node) in table.fields(&["by", "count"])? {
        if key == "by" {
            by = Some(members::read(node)?);
        } else {
            let number = u32::try_from(node.integer()?).ok();
            count = (number.filter(|number| (1..=MAX_APPROVALS).contains(number)))
                .ok_or_else(|| node.expected(&format!("a number from 1 to {MAX_APPROVALS}")))?;
        }
    }
    let by = by.ok_or_else(example)?;
    Ok(ApprovalRule { by, count })
}

fn permissions(table: Node) -> Result<BTreeMap<String, BTreeSet<String>>, Error> {
    if !table.value.is_table() {
        return Err(table.expected("services with their requests, such as { sudo = [\"run\"] }"));
    }
    let service = |entry: Node| {
        let requests = entry.list(|item| name_or_any(item, item.text()?))?;
        Ok((name_or_any(entry, entry.key)?, requests))
    };
    table.entries()?.into_iter().map(service).collect()
}

fn name_or_any(node: Node, name: &str) -> Result<String, Error> {
    if name != "*" && name.contains('*') {
        return Err(node.error(format_args!("{name:?}: * stands only alone, for any")));
    }
    node.checked_name(name)
}
