//! A list of users, `%groups` and `*`, and a `[[members]]` table, which adds one to a role.

use std::collections::BTreeMap;

use tarbac_model::{Members, Role};

use crate::node::Node;
use crate::{Error, Item, Location, Locations};

/// It waits until every file is read, since a later one may define the role.
pub(crate) struct Addition {
    role: String,
    members: Vec<(Members, Location)>,
}

impl Addition {
    pub fn read(table: Node, mentions: &mut Vec<(String, Location)>) -> Result<Self, Error> {
        let fields = table.fields(&["role", "add"])?;
        let required = |key: &str| {
            let found = fields.iter().find(|(k, _)| *k == key).map(|(_, n)| *n);
            found.ok_or_else(|| {
                table.error(format_args!(
                    "this [[members]] table has no {key}; it takes role = \"NAME\" and add = [\"USER\"]"
                ))
            })
        };
        let role = required("role")?.name()?;
        mentions.push((role.clone(), required("role")?.location()));
        let located = |item: Node| {
            item.text()?;
            Ok((read(item)?, item.location()))
        };
        let members = required("add")?.list(located)?;
        Ok(Self { role, members })
    }

    /// A role that is unknown is reported with the other mentions.
    pub fn apply(self, roles: &mut BTreeMap<String, Role>, locations: &mut Locations) {
        let Some(role) = roles.get_mut(&self.role) else {
            return;
        };
        for (members, location) in self.members {
            for new in role.members.add(members) {
                locations.insert(Item::AddedMember(self.role.clone(), new), location.clone());
            }
        }
    }
}

pub(crate) fn read(list: Node) -> Result<Members, Error> {
    let mut members = Members::default();
    for item in list.items() {
        let member = item.text()?;
        if member == "*" {
            members.everyone = true;
        } else if let Some(group) = member.strip_prefix('%') {
            members.groups.insert(item.checked_plain_name(group)?);
        } else {
            members.users.insert(item.plain_name()?);
        }
    }
    Ok(members)
}
