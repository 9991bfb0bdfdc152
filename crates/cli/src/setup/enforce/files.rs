//! The text of a whole policy, and putting it in the place of this host's.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};
use tarbac_host::{Paths, stored};
use tarbac_model::{Mode, Policy, Time};
use tarbac_policy::Item;

use super::setting;
use crate::system::editable::{self, EditableFile};

#[derive(Clone, Serialize, Deserialize)]
pub struct PolicyFiles {
    /// By their paths on this host.
    texts: BTreeMap<PathBuf, String>,
    /// The file that sets the mode, and so gets the deadline.
    with_mode: PathBuf,
}

impl PolicyFiles {
    /// Reads `main` and its drop-ins, and fails unless they make a valid policy.
    pub fn read(paths: &Paths, main: &Path) -> anyhow::Result<(Self, Policy)> {
        let files = tarbac_policy::read(main)?;
        let (policy, locations) = tarbac_policy::from_files(&files)?;
        let drop_ins = paths.policy.with_file_name("policy.d");
        let on_host = |path: &Path| match path.file_name() {
            Some(name) if path != main => drop_ins.join(name),
            _ => paths.policy.clone(),
        };
        let with_mode = on_host(&locations.of(&Item::Host("mode")).file);
        let texts = files.into_iter().map(|it| (on_host(&it.path), it.text));
        let texts = texts.collect();
        Ok((Self { texts, with_mode }, policy))
    }

    /// As [`PolicyFiles::read`], for a policy that is to replace this host's.
    pub fn read_new(paths: &Paths, main: &Path) -> anyhow::Result<(Self, Policy)> {
        let (files, policy) = Self::read(paths, main).context("nothing was changed")?;
        ensure!(
            policy.host.enforce_until.is_none(),
            "take enforce_until out of the new policy: its trial sets that"
        );
        Ok((files, policy))
    }

    pub fn with(&self, mode: Mode, deadline: Option<Time>) -> anyhow::Result<Self> {
        let mut files = self.clone();
        if let Some(text) = files.texts.get_mut(&self.with_mode) {
            *text = setting::rewrite(text, Some(mode), deadline)?;
        }
        Ok(files)
    }

    pub fn are_installed(&self, paths: &Paths) -> bool {
        tarbac_policy::read_trusted(&paths.policy).is_ok_and(|files| {
            self.texts == files.into_iter().map(|it| (it.path, it.text)).collect()
        })
    }

    /// The mode's file goes first, so that no other new file is enforced without its deadline.
    pub fn install(&self, paths: &Paths) -> anyhow::Result<()> {
        self.write(paths, |path| *path != self.with_mode)
    }

    /// The file with the deadline of `tried` goes last, for the same reason.
    pub fn restore(&self, paths: &Paths, tried: &Self) -> anyhow::Result<()> {
        self.write(paths, |path| *path == tried.with_mode)
    }

    fn write(&self, paths: &Paths, is_late: impl Fn(&PathBuf) -> bool) -> anyhow::Result<()> {
        let mut all = tarbac_policy::paths(&paths.policy)?;
        all.retain(|path| !self.texts.contains_key(path));
        all.splice(..0, self.texts.keys().cloned());
        all.sort_by_key(is_late);
        for path in all {
            let Some(text) = self.texts.get(&path) else {
                tarbac_setup::put(&path, None)?;
                continue;
            };
            let file = EditableFile::open(&path)?;
            if file.content.as_deref() != Some(text.as_bytes()) {
                file.save(text.as_bytes())?;
            }
        }
        editable::put_in_force()
    }
}

/// Copies this host's files as they are, broken or not, before they are replaced with no trial.
pub fn keep_copy(paths: &Paths) -> anyhow::Result<()> {
    let directory = paths.state.join("policy.replaced");
    let _ = fs::remove_dir_all(&directory);
    for path in tarbac_policy::paths(&paths.policy)? {
        let name = path.strip_prefix(paths.policy.parent().unwrap_or(&path))?;
        if path.is_file() {
            stored::replace(&directory.join(name), &fs::read(&path)?, true)?;
        }
    }
    Ok(())
}
