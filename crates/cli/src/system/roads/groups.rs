//! Who has a group whatever their trust, because NSS gives it to them.

use std::collections::BTreeSet;

use tarbac_host::{Identity, Paths, identity, ssh_keys};
use tarbac_model::Members;

use crate::system::{accounts, admins};

#[derive(Default)]
pub struct StandingMembers {
    pub people: BTreeSet<String>,
    /// It is their primary group, which gpasswd cannot take away.
    pub primary: BTreeSet<String>,
    /// Nobody logs in as them, and no login would give them the group back.
    pub services: BTreeSet<String>,
}

/// `None` if there is no such group. Root is left out.
pub fn standing_members(name: &str) -> anyhow::Result<Option<StandingMembers>> {
    let Some(gid) = identity::group_id(name)? else {
        return Ok(None);
    };
    let members = Members {
        groups: [identity::group_name(gid).unwrap_or(name.into())].into(),
        ..Members::default()
    };
    let mut found = StandingMembers::default();
    for who in accounts::among(&Paths::system(), &members)? {
        let kind = match who.uid {
            0 => continue,
            _ if is_unattended(&who) => &mut found.services,
            _ if who.gid == gid => &mut found.primary,
            _ => &mut found.people,
        };
        kind.insert(who.name);
    }
    Ok(Some(found))
}

/// A service account with a shell counts as a person's once it has a password or a key.
pub fn is_unattended(who: &Identity) -> bool {
    let has_credential =
        || accounts::has_password(who) || !ssh_keys::authorized(who).fingerprints.is_empty();
    !admins::can_log_in(&who.name) || (admins::is_service(who) && !has_credential())
}
