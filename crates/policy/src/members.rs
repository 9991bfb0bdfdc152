//! A list of users, `%groups` and `*`.

use tarbac_model::Members;

use crate::Error;
use crate::node::Node;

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
