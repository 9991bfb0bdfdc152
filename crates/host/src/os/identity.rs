//! Who a name or a uid is, according to NSS.

use std::ffi::CString;
use std::path::PathBuf;
use std::{fs, io};

use nix::errno::Errno;
use nix::unistd::{Gid, Group, Uid, User, getgrouplist};
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

const LONGEST_NAME: usize = 256;

/// An account under its one canonical name, however it was spelled.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    pub name: String,
    pub uid: u32,
    pub gid: u32,
}

/// getpwnam(3) allows any of these errors for an entry that does not exist.
fn found<T>(what: &str, answer: nix::Result<Option<T>>) -> Result<Option<T>> {
    match answer {
        Err(Errno::ENOENT | Errno::ESRCH) => Ok(None),
        other => other.map_err(|cause| {
            Error::new(format!(
                "NSS cannot look up {what}: {}",
                io::Error::from(cause)
            ))
        }),
    }
}

impl From<User> for Identity {
    fn from(user: User) -> Self {
        Self {
            name: user.name,
            uid: user.uid.as_raw(),
            gid: user.gid.as_raw(),
        }
    }
}

impl Identity {
    /// Some directories echo a name as it was typed, so the name that counts is the uid's.
    pub fn by_name(name: &str) -> Result<Option<Self>> {
        Self::as_typed(name)?.map(Self::canonical).transpose()
    }

    /// As [`Self::by_name`], but `None` for uid 0, whose name is then not asked for.
    pub fn by_name_unless_root(name: &str) -> Result<Option<Self>> {
        let found = Self::as_typed(name)?.filter(|who| who.uid != 0);
        found.map(Self::canonical).transpose()
    }

    fn as_typed(name: &str) -> Result<Option<Self>> {
        if name.is_empty() || name.len() > LONGEST_NAME {
            return Ok(None);
        }
        Ok(found("a user", User::from_name(name))?.map(Self::from))
    }

    fn canonical(self) -> Result<Self> {
        Ok(Self::by_uid(self.uid)?.unwrap_or(self))
    }

    pub fn by_uid(uid: u32) -> Result<Option<Self>> {
        Ok(found("a uid", User::from_uid(Uid::from_raw(uid)))?.map(Self::from))
    }

    /// The groups that NSS puts this user in. A group's own member list can be incomplete.
    pub fn gids(&self) -> Result<Vec<u32>> {
        let failed = |cause: &dyn std::fmt::Display| {
            Error::new(format!(
                "NSS cannot list the groups of {}: {cause}",
                self.name
            ))
        };
        let name = CString::new(self.name.as_str()).map_err(|cause| failed(&cause))?;
        let gids = getgrouplist(&name, Gid::from_raw(self.gid))
            .map_err(|cause| failed(&io::Error::from(cause)))?;
        Ok(gids.into_iter().map(Gid::as_raw).collect())
    }

    pub fn group_names(&self) -> Result<Vec<String>> {
        Ok(self.gids()?.into_iter().filter_map(group_name).collect())
    }

    pub fn home(&self) -> Option<PathBuf> {
        Some(User::from_uid(Uid::from_raw(self.uid)).ok()??.dir)
    }

    /// Whether /etc/shadow has the user, with a password that is locked or empty.
    pub fn lacks_local_password(&self) -> bool {
        (self.shadow_hash()).is_some_and(|hash| matches!(hash.first(), None | Some(b'!' | b'*')))
    }

    /// The second field of the user's line in /etc/shadow. A directory's users have none.
    pub fn shadow_hash(&self) -> Option<Vec<u8>> {
        let file = fs::read("/etc/shadow").ok()?;
        file.split(|byte| *byte == b'\n').find_map(|line| {
            let mut fields = line.split(|byte| *byte == b':');
            (fields.next()? == self.name.as_bytes()).then(|| fields.next().map(Vec::from))?
        })
    }
}

/// A role's group is local as a rule, and then a directory that is slow or down is not asked.
pub fn role_group_id(name: &str) -> Result<Option<u32>> {
    let local = fs::read("/etc/group").unwrap_or_default();
    gid_in(&local, name).map_or_else(|| group_id(name), |gid| Ok(Some(gid)))
}

fn gid_in(group_file: &[u8], name: &str) -> Option<u32> {
    let mut lines = group_file.split(|byte| *byte == b'\n');
    let rest = lines.find_map(|line| line.strip_prefix(name.as_bytes())?.strip_prefix(b":"))?;
    let mut fields = rest.split(|byte| *byte == b':');
    let (gid, _members) = (fields.nth(1)?, fields.next()?);
    str::from_utf8(gid).ok()?.parse().ok()
}

pub fn group_id(name: &str) -> Result<Option<u32>> {
    Ok(found("a group", Group::from_name(name))?.map(|group| group.gid.as_raw()))
}

/// `None` also when NSS fails: one unreachable directory must not cost a user their local groups.
pub fn group_name(gid: u32) -> Option<String> {
    Some(Group::from_gid(Gid::from_raw(gid)).ok()??.name)
}

#[cfg(test)]
mod tests {
    use super::{Identity, gid_in};

    #[test]
    fn root_alone_is_left_out_where_it_is_not_wanted() {
        assert_eq!(Identity::by_name("root").unwrap().unwrap().uid, 0);
        assert_eq!(Identity::by_name_unless_root("root"), Ok(None));
        let nobody = Identity::by_name("nobody").unwrap();
        assert!(nobody.is_some());
        assert_eq!(Identity::by_name_unless_root("nobody"), Ok(nobody));
    }

    #[test]
    fn a_local_group_is_found_by_its_whole_name_and_a_whole_line() {
        let file =
            b"ops2:x:7:\ndev:x:8:ops\nops:x:900:\nops:x:901:\n+nis:::\nbad:x:many:\ntorn:x:9";
        assert_eq!(gid_in(file, "ops"), Some(900));
        for unknown in ["op", "+nis", "bad", "torn", ""] {
            assert_eq!(gid_in(file, unknown), None, "{unknown}");
        }
    }
}
