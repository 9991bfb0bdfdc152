//! Every account that this host can find, and what it cannot list.
//!
//! A group's entry leaves out those whose primary group it is, and a directory may list nobody.
//! So names are taken from wherever the host has any, and each is asked for its groups.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fs;

use nix::unistd::{geteuid, getuid};
use tarbac_analysis::words;
use tarbac_host::{Identity, Paths, identity};
use tarbac_model::Members;

use super::listing::Listing;
use crate::system::admins;

#[derive(Default)]
pub struct Census {
    /// By canonical name.
    pub accounts: BTreeMap<String, Known>,
    /// The names that have events, whether or not they still resolve. Only root learns them.
    pub on_record: BTreeSet<String>,
    /// Who may be missing, and why.
    pub gaps: Vec<String>,
}

pub struct Known {
    pub who: Identity,
    pub has_login_shell: bool,
    /// Empty where no `%group` was asked about.
    pub groups: Vec<String>,
    pub primary_group: Option<String>,
}

impl Census {
    /// It may find more accounts than `members` includes.
    pub fn take(paths: &Paths, members: &Members) -> anyhow::Result<Self> {
        let mut census = Self::default();
        if geteuid().is_root() {
            match super::with_events(paths, &mut census.gaps) {
                Ok(names) => census.on_record = names,
                Err(cause) => (census.gaps).push(format!("The records cannot be listed: {cause}")),
            }
        }
        let mut names = &members.users | &census.on_record;
        if members.everyone || !members.groups.is_empty() {
            names.extend(census.in_entries_of(&members.groups));
            names.extend(home_directories());
            names.extend(Identity::by_uid(getuid().as_raw())?.map(|who| who.name));
            let Listing { accounts, silent } = Listing::ask();
            for (who, has_login_shell) in accounts {
                census.add(who, has_login_shell);
            }
            let unlisted = census.look_up(names);
            census.gaps.extend(gap(members, &silent, unlisted));
        } else {
            census.look_up(names);
        }
        if !members.groups.is_empty() {
            census.find_groups();
        }
        Ok(census)
    }

    fn add(&mut self, who: Identity, has_login_shell: bool) {
        self.accounts.entry(who.name.clone()).or_insert(Known {
            who,
            has_login_shell,
            groups: Vec::new(),
            primary_group: None,
        });
    }

    fn in_entries_of(&mut self, groups: &BTreeSet<String>) -> Vec<String> {
        let mut names = Vec::new();
        for name in groups {
            match admins::find_group(name) {
                Some(group) => names.extend(group.mem),
                None => self.gaps.push(format!(
                    "The members of %{name} are missing: there is no such group, or its directory \
                     is down."
                )),
            }
        }
        names
    }

    /// Says whether any of them was new.
    fn look_up(&mut self, mut names: BTreeSet<String>) -> bool {
        let before = self.accounts.len();
        names.retain(|name| !self.accounts.contains_key(name));
        let mut failed = Vec::new();
        for name in names {
            match Identity::by_name(&name) {
                Ok(Some(who)) => self.add(who, admins::can_log_in(&name)),
                Ok(None) => {}
                Err(_) => failed.push(name),
            }
        }
        self.note_failure("look up", failed);
        self.accounts.len() > before
    }

    fn find_groups(&mut self) {
        let (mut names, mut failed) = (HashMap::new(), Vec::new());
        let mut name = |gid| {
            (names
                .entry(gid)
                .or_insert_with(|| identity::group_name(gid)))
            .clone()
        };
        for (user, known) in &mut self.accounts {
            match known.who.gids() {
                Ok(gids) => known.groups = gids.into_iter().filter_map(&mut name).collect(),
                Err(_) => failed.push(user.clone()),
            }
            known.primary_group = name(known.who.gid);
        }
        self.note_failure("list the groups of", failed);
    }

    fn note_failure(&mut self, to: &str, users: Vec<String>) {
        if !users.is_empty() {
            let users = words::some(users);
            (self.gaps).push(format!("The name service failed to {to} {users}."));
        }
    }
}

/// Only their names: a closer look could mount each of them.
fn home_directories() -> impl Iterator<Item = String> {
    let entries = fs::read_dir("/home").into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}

/// `has_unlisted` says that an account was found by its name alone.
fn gap(members: &Members, silent: &[String], has_unlisted: bool) -> Option<String> {
    let cause = match (silent, has_unlisted) {
        ([], false) => return None,
        ([], true) => "a name service lists only some of its users".into(),
        _ => format!(
            "the directory ({}) does not list its users",
            silent.join(", ")
        ),
    };
    let records = match geteuid().is_root() {
        true => "or tarbac's records",
        false => "(root also sees those in tarbac's records)",
    };
    let open_ended = words::members(members).filter(|it| !members.users.contains(it));
    Some(format!(
        "Members of {} may be missing: {cause}. Shown are those named in the policy, a group's \
         entry, /home {records}. Ask the directory for the others, above all for those whose \
         primary group it is.",
        words::some(open_ended)
    ))
}
