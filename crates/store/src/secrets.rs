//! The enrolments' secrets and used codes in a backup. No other database has their table.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;

use serde::de::IgnoredAny;
use tarbac_host::{Paths, stored};

use crate::{Database, Error, Result};

/// The number is its format.
const TABLE: &str = "secrets_1";

/// By directory and name: a secret's bytes, or `None` for the marker of a used code.
#[derive(Default)]
pub(crate) struct Secrets(BTreeMap<(String, String), Option<Vec<u8>>>);

/// Whether a backup may carry this, and a restore make a path of it.
fn is_carried(directory: &str, name: &str, is_secret: bool) -> bool {
    let is_name = |text: &str, others: &[u8]| {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || others.contains(&byte);
        (1..=240).contains(&text.len()) && !text.starts_with('.') && text.bytes().all(is_plain)
    };
    let id = name.strip_prefix(if is_secret { "secret-" } else { "used-" });
    is_name(directory, b"._-@:%~") && id.is_some_and(|id| is_name(id, b"-"))
}

impl Secrets {
    /// Adds what this host has now.
    pub fn collect(&mut self, paths: &Paths) -> Result<()> {
        for top in paths.secrets() {
            for directory in stored::list(&top)? {
                let at = top.join(&directory);
                if !at.is_dir() {
                    continue;
                }
                for name in stored::list(&at)? {
                    let (path, is_secret) = (at.join(&name), name.starts_with("secret-"));
                    if !is_carried(&directory, &name, is_secret) {
                        continue;
                    }
                    match is_secret.then(|| fs::read(&path)).transpose() {
                        Ok(content) => drop(self.0.insert((directory.clone(), name), content)),
                        Err(cause) if cause.kind() == ErrorKind::NotFound => {}
                        Err(cause) => return Err(Error::at(&path, cause)),
                    }
                }
            }
        }
        Ok(())
    }

    /// Adds to this host what it lacks, and mends a damaged secret. A used code stays used.
    pub fn install(&self, paths: &Paths) -> Result<()> {
        let [top, _] = paths.secrets();
        // Backwards, so that no secret is there before the markers of its used codes.
        for ((directory, name), content) in self.0.iter().rev() {
            let path = top.join(directory).join(name);
            match content {
                None if path.is_symlink() => {}
                None => stored::write_note(&path, &())?,
                Some(bytes) => {
                    let present = stored::read_file::<IgnoredAny>(&path);
                    if present.map_or_else(|cause| cause.is_damage(), |file| file.is_none()) {
                        stored::replace(&path, bytes, true)?;
                    }
                }
            }
        }
        Ok(())
    }

    pub fn count(&self) -> usize {
        self.0.values().flatten().count()
    }

    /// A backup without the table has none.
    pub fn load(backup: &Database) -> Result<Self> {
        let sql = "SELECT name FROM sqlite_schema WHERE name GLOB 'secrets_[0-9]*'";
        let (tables, mut secrets) = (backup.column::<String>(sql, [])?, Self::default());
        if tables.iter().any(|table| table != TABLE) {
            let why = "its secrets are in a format that is newer than this release's";
            return Err(Error::Newer(why.into()));
        }
        if tables.is_empty() {
            return Ok(secrets);
        }
        let sql = format!("SELECT directory, name, content FROM {TABLE}");
        let mut query = backup.connection.prepare(&sql)?;
        let mut rows = query.query([])?;
        while let Some(row) = rows.next()? {
            let (directory, name, content): (String, String, Option<Vec<u8>>) = row.try_into()?;
            if !is_carried(&directory, &name, content.is_some()) {
                let why = format!("{directory:?}/{name:?} is not the name of a secret");
                return Err(Error::Damaged(why));
            }
            secrets.0.insert((directory, name), content);
        }
        Ok(secrets)
    }

    /// For a draft: one that fails is thrown away.
    pub fn save(&self, draft: &Database) -> Result<()> {
        Self::erase(draft)?;
        if self.0.is_empty() {
            return Ok(());
        }
        draft.transaction(|| {
            let columns = "directory TEXT NOT NULL, name TEXT NOT NULL, content BLOB";
            draft.execute(&format!("CREATE TABLE {TABLE} ({columns})"), [])?;
            let sql = format!("INSERT INTO {TABLE} VALUES (?1, ?2, ?3)");
            for ((directory, name), content) in &self.0 {
                draft.execute(&sql, (directory, name, content))?;
            }
            Ok(())
        })
    }

    /// Leaves nothing of them in the draft's free pages, or in a journal beside it.
    pub fn erase(draft: &Database) -> Result<()> {
        Ok(draft.connection.execute_batch(&format!(
            "PRAGMA journal_mode = MEMORY; PRAGMA secure_delete = ON; DROP TABLE IF EXISTS {TABLE}"
        ))?)
    }
}
