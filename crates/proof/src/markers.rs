//! One user's directory under `secrets`, and the markers in it that only one process can create.

use std::fs;
use std::path::{Path, PathBuf};

use tarbac_host::records::file_name;
use tarbac_host::{Paths, Result, stored};

/// On disk and in `/run`, so that a full or read-only disk does not shut out whoever must mend it.
pub struct Markers([PathBuf; 2]);

impl Markers {
    pub fn of(paths: &Paths, user: &str) -> Self {
        Self(paths.secrets().map(|secrets| secrets.join(file_name(user))))
    }

    pub fn on_disk(&self) -> &Path {
        let [disk, _] = &self.0;
        disk
    }

    /// Says whether this call created it. Fails if it can be kept nowhere.
    pub fn create(&self, name: &str) -> Result<bool> {
        let mut outcomes = Vec::new();
        for path in self.0.iter().map(|directory| directory.join(name)) {
            let written = stored::write_note(&path, &());
            if written.is_err() && path.is_symlink() {
                return Ok(false);
            }
            outcomes.push(written);
        }
        (outcomes.into_iter().reduce(Result::or).unwrap_or(Ok(()))).map(|()| true)
    }

    pub fn remove(&self, name: &str) {
        for directory in self.0.iter().rev() {
            let _ = fs::remove_file(directory.join(name));
        }
    }

    pub fn remove_where(&self, is_over: impl Fn(&str) -> bool) {
        for name in self
            .0
            .iter()
            .flat_map(|at| stored::list(at).unwrap_or_default())
        {
            if is_over(&name) {
                self.remove(&name);
            }
        }
    }

    /// Removes those of the markers `PREFIX` + number whose number is below `first`.
    pub fn remove_before(&self, prefix: &str, first: i64) {
        let number = |name: &str| name.strip_prefix(prefix)?.parse::<i64>().ok();
        self.remove_where(|name| number(name).is_some_and(|number| number < first));
    }
}
