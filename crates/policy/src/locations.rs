//! Where in the files each part of a policy was written.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use crate::{Error, Location};

/// Something that a policy may define only once.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Item {
    Host(&'static str),
    Trust(&'static str),
    User(String),
    Role(String),
    RoleKey(String, &'static str),
    /// A role's `when` clause, from 0.
    Clause(String, usize),
    /// A role, and a member that only a `[[members]]` table gives it.
    AddedMember(String, String),
    Rule(String),
    Fleet,
    Monitoring,
    Proof,
}

#[derive(Clone, Debug)]
pub struct Locations {
    main: Location,
    items: BTreeMap<Item, Location>,
}

impl Locations {
    pub(crate) fn new(main: &Path) -> Self {
        Self {
            main: Location {
                file: main.into(),
                line: Some(1),
            },
            items: BTreeMap::new(),
        }
    }

    pub(crate) fn define(&mut self, item: Item, here: Location) -> Result<(), Error> {
        if let Some(first) = self.items.get(&item) {
            let message = format_args!("{item} is already defined at {first}");
            return Err(Error::at(here, message));
        }
        self.insert(item, here);
        Ok(())
    }

    pub(crate) fn insert(&mut self, item: Item, here: Location) {
        self.items.insert(item, here);
    }

    /// The item that makes this user, `%group` or `*` a member of the role.
    pub fn member(&self, role: &str, member: &str) -> Item {
        let added = Item::AddedMember(role.into(), member.into());
        match self.items.contains_key(&added) {
            true => added,
            false => Item::RoleKey(role.into(), "members"),
        }
    }

    /// What was left to its default is placed at its role, or at the top of the main file.
    pub fn of(&self, item: &Item) -> Location {
        match (self.items.get(item), item) {
            (Some(location), _) => location.clone(),
            (None, Item::RoleKey(role, _)) => self.of(&Item::Role(role.clone())),
            (None, _) => self.main.clone(),
        }
    }
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Host(key) => write!(f, "host.{key}"),
            Self::Trust(key) => write!(f, "trust.{key}"),
            Self::User(name) if name.starts_with('%') => write!(f, "the entry for {name}"),
            Self::AddedMember(role, member) => write!(f, "member {member} of role {role}"),
            Self::User(name) => write!(f, "user {name}"),
            Self::Role(name) => write!(f, "role {name}"),
            Self::RoleKey(name, key) => write!(f, "roles.{name}.{key}"),
            Self::Clause(name, index) => write!(f, "when clause {} of role {name}", index + 1),
            Self::Fleet => f.write_str("[fleet]"),
            Self::Monitoring => f.write_str("[monitoring]"),
            Self::Proof => f.write_str("[proof]"),
            Self::Rule(name) => write!(f, "separation rule {name}"),
        }
    }
}
