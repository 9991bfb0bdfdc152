//! Which roles a user holds in any session, found without reading every session.
//!
//! Each hold has an entry in `holders/UID/ROLES/`. Holds of the same roles say the same, so a
//! reader leaves a directory once two sessions have answered for it: one may be the asker's own.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use super::session::process_key;
use super::{Hold, Session, Sessions};
use crate::formats::note;
use crate::os::files::present;
use crate::process::Census;
use crate::records::file_name;
use crate::{Error, Result, stored};

const WITNESSES: usize = 2;
/// Entries whose anchor has ended. Only a census can tell whether their roles are still held.
const ORPHANS: &str = ".orphans";
/// The holds that an earlier release wrote have their entries too.
const COMPLETE: &str = ".complete";

/// Each role with some of the sessions that hold it: at least two, if there are.
#[derive(Debug, Default)]
pub struct Holders(BTreeMap<String, BTreeSet<String>>);

impl Holders {
    pub fn roles_outside(&self, own: Option<&Session>) -> BTreeSet<String> {
        let own = own.map(Session::key);
        let is_other = |key: &String| Some(key) != own.as_ref();
        let held = self.0.iter().filter(|(_, keys)| keys.iter().any(is_other));
        held.map(|(role, _)| role.clone()).collect()
    }

    fn add<'a>(&mut self, key: &str, roles: impl IntoIterator<Item = &'a str>) {
        for role in roles {
            self.0.entry(role.into()).or_default().insert(key.into());
        }
    }

    fn has_enough_of(&self, hold: &Hold) -> bool {
        (hold.roles.keys()).all(|role| self.0.get(role).is_some_and(|keys| keys.len() >= WITNESSES))
    }
}

fn name_of_roles(hold: &Hold) -> String {
    file_name(&Vec::from_iter(hold.roles.keys().map(String::as_str)).join("\n"))
}

impl Sessions<'_> {
    fn holders_directory(self, uid: u32) -> PathBuf {
        self.0.holders().join(uid.to_string())
    }

    /// A directory, and the entry's name in it.
    fn entry(self, session: &Session, hold: &Hold) -> (PathBuf, String) {
        (
            self.holders_directory(hold.uid).join(name_of_roles(hold)),
            format!("{}+{}", session.key(), process_key(hold.anchor)),
        )
    }

    pub(super) fn add_holder(self, session: &Session, hold: &Hold) -> Result<()> {
        if hold.roles.is_empty() {
            return Ok(());
        }
        let (directory, name) = self.entry(session, hold);
        let entry = directory.join(name);
        // Twice, since tidying may take the directory away just as it is made.
        note::write(&entry, &()).or_else(|_| match note::exists(&entry) {
            true => Ok(()),
            false => note::write(&entry, &()),
        })
    }

    pub(super) fn remove_holder(self, session: &Session, hold: &Hold) {
        let (directory, name) = self.entry(session, hold);
        if !hold.roles.is_empty() {
            let _ = fs::remove_file(directory.join(&name));
            let _ = fs::remove_file(directory.join(ORPHANS).join(name));
        }
    }

    /// The session's key and the hold that an entry stands for, if that is still on record.
    fn hold_of(self, entry: &str, uid: u32) -> Result<Option<(String, Hold)>> {
        let Some((key, anchor)) = entry.split_once('+') else {
            return Ok(None);
        };
        let hold = note::read(&self.hold_path_at(key, anchor, uid))?;
        Ok(hold.map(|hold| (key.into(), hold)))
    }

    pub fn holders(self, uid: u32, census: &Census) -> Result<Holders> {
        let (directory, mut found) = (self.holders_directory(uid), Holders::default());
        if !note::exists(&directory.join(COMPLETE)) {
            return self.read_every_hold(uid, census);
        }
        for roles in stored::list(&directory)? {
            self.ask_witnesses(&directory.join(roles), uid, census, &mut found)?;
        }
        Ok(found)
    }

    fn ask_witnesses(
        self,
        directory: &Path,
        uid: u32,
        census: &Census,
        found: &mut Holders,
    ) -> Result<()> {
        let is_answered = |found: &Holders, hold: &Hold| {
            directory.ends_with(name_of_roles(hold)) && found.has_enough_of(hold)
        };
        let (orphans, mut unmoved) = (directory.join(ORPHANS), Vec::new());
        // Not `stored::list`, which reads them all.
        for entry in present(directory, fs::read_dir(directory))?
            .into_iter()
            .flatten()
        {
            let entry = entry.map_err(|cause| Error::at(directory, cause))?;
            let name = entry.file_name().to_string_lossy().into_owned();
            let Some((key, hold)) = self.hold_of(&name, uid)? else {
                continue;
            };
            if hold.anchor.is_alive() {
                found.add(&key, hold.roles.keys().map(String::as_str));
                if is_answered(found, &hold) {
                    return Ok(());
                }
                continue;
            }
            // Out of the next reader's way. An entry moves only towards where readers look last.
            let _ = stored::create_directory(&orphans);
            if fs::rename(entry.path(), orphans.join(&name)).is_err() {
                unmoved.push(name);
            }
        }
        for name in unmoved.into_iter().chain(stored::list(&orphans)?) {
            if let Some((key, hold)) = self.hold_of(&name, uid)?
                && let Some(session) = self.read(&key)?
            {
                found.add(&key, hold.live_roles(&session, census));
                if is_answered(found, &hold) {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Gives each hold its entry on the way, where `/run` has room.
    fn read_every_hold(self, uid: u32, census: &Census) -> Result<Holders> {
        let (mut found, mut is_complete) = (Holders::default(), true);
        for session in self.of_user(uid)? {
            for hold in self.holds(&session)?.iter().filter(|hold| hold.uid == uid) {
                found.add(&session.key(), hold.live_roles(&session, census));
                is_complete &= self.add_holder(&session, hold).is_ok();
            }
        }
        if is_complete {
            let _ = note::write(&self.holders_directory(uid).join(COMPLETE), &());
        }
        Ok(found)
    }

    /// Removes the entries of sessions that are gone. The next reader checks that none is missing.
    pub(super) fn tidy_holders(self) -> Result<()> {
        for uid in stored::list(&self.0.holders())? {
            let of_user = self.0.holders().join(uid);
            let _ = fs::remove_file(of_user.join(COMPLETE));
            for roles in stored::list(&of_user)? {
                for directory in [of_user.join(&roles).join(ORPHANS), of_user.join(roles)] {
                    for name in stored::list(&directory)? {
                        let key = name.split('+').next().unwrap_or_default();
                        if !self.directory(key).exists() {
                            let _ = fs::remove_file(directory.join(name));
                        }
                    }
                    let _ = fs::remove_dir(directory);
                }
            }
        }
        Ok(())
    }
}
