//! Notices a road to root that the policy does not gate. `tarbac doctor` looks deeper.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tarbac_host::roads::{self, Program, ROOT_GROUPS};
use tarbac_host::{State, log};

use super::alert::{self, Alert};
use super::command;

const INTERVAL: Duration = Duration::from_secs(10);

pub struct Watch {
    root: PathBuf,
    open: BTreeSet<String>,
    checked: Option<Instant>,
}

impl Watch {
    pub fn new(root: &Path) -> Self {
        Self {
            root: root.into(),
            open: BTreeSet::new(),
            checked: None,
        }
    }

    pub fn open(&self) -> usize {
        self.open.len()
    }

    /// What is open from the start is logged. What opens later is an alert too.
    pub fn check(&mut self, state: &State) {
        if self.checked.is_some_and(|time| time.elapsed() < INTERVAL) {
            return;
        }
        let is_open = |program: &Program| {
            !(program.service).is_some_and(|service| state.policy.host().gates(service))
                && fs::metadata(&program.path).is_ok_and(|file| file.mode() & 0o001 != 0)
        };
        let programs = roads::programs(&self.root).into_iter().filter(is_open);
        let groups = joined_groups(&self.root).into_iter();
        let open: BTreeSet<String> = (programs.map(|program| program.name.into()))
            .chain(groups.map(|group| format!("group {group}")))
            .collect();
        for road in open.difference(&self.open) {
            let reason = format!("{road} leads to root, and is not gated. See: tarbac doctor");
            log::warning(&reason);
            if self.checked.is_some() {
                let details = alert::road_open(road, &reason);
                let alert = Alert::new(state.policy.host(), state.now, "root", details);
                alert.into_iter().for_each(command::queue);
            }
        }
        (self.open, self.checked) = (open, Some(Instant::now()));
    }
}

/// Those with a member who is no local service account. Not by NSS, which may hang.
fn joined_groups(root: &Path) -> Vec<&'static str> {
    let read = |name: &str| {
        String::from_utf8_lossy(&fs::read(root.join(name)).unwrap_or_default()).into_owned()
    };
    let (groups, users) = (read("etc/group"), read("etc/passwd"));
    let is_person = |name: &&str| {
        !name.is_empty()
            && *name != "root"
            && last_field(&users, name).is_none_or(|shell| roads::is_login_shell(shell.as_ref()))
    };
    let is_joined = |group: &&str| {
        last_field(&groups, group)
            .is_some_and(|members| members.split(',').any(|it| is_person(&it)))
    };
    ROOT_GROUPS.into_iter().filter(is_joined).collect()
}

fn last_field<'a>(table: &'a str, name: &str) -> Option<&'a str> {
    let line = (table.lines()).find_map(|line| line.strip_prefix(name)?.strip_prefix(':'))?;
    line.rsplit(':').next()
}
