//! A file that is not in `policy.d` yet, read with the rest as if it were.

use std::path::{Path, PathBuf};

use tarbac_model::Policy;

use crate::files::{drop_ins, is_read, read_each, too_many};
use crate::{Error, Locations, MAX_FILES, from_files, paths};

#[derive(Clone, Debug)]
pub struct DropIn {
    main: PathBuf,
    pub file: PathBuf,
    /// Where it is to be installed. `None` for a temporary file, whose name does not tell.
    pub destination: Option<PathBuf>,
}

impl DropIn {
    /// `name` is a file name or a path in `policy.d`. Without one, the file keeps its own.
    pub fn new(main: &Path, file: &Path, name: Option<&Path>) -> Result<Self, Error> {
        let directory = drop_ins(main);
        let place = |path: &Path| Some(directory.join(path.file_name().filter(|it| is_read(it))?));
        let destination = place(name.unwrap_or(file));
        if let Some(name) = name {
            if destination.is_none() {
                let message = "a drop-in is read only if its name ends in .toml and does not begin with a dot";
                return Err(Error::of_file(name, message));
            }
            let parent = name.parent().filter(|it| !it.as_os_str().is_empty());
            if parent.is_some_and(|parent| !is_same_directory(parent, &directory)) {
                let message = format_args!("a drop-in belongs in {}", directory.display());
                return Err(Error::of_file(name, message));
            }
        }
        Ok(Self {
            main: main.into(),
            file: file.into(),
            destination,
        })
    }

    /// The installed file that it replaces is not read: it may be what is broken.
    pub fn load(&self) -> Result<(Policy, Locations), Error> {
        let mut others = paths(&self.main)?.split_off(1);
        others.retain(|path| Some(path) != self.destination.as_ref());
        if others.len() >= MAX_FILES {
            return Err(too_many(&drop_ins(&self.main)));
        }
        let is_earlier = |path: &PathBuf| self.destination.as_ref().is_none_or(|own| path < own);
        others.insert(others.partition_point(is_earlier), self.file.clone());
        others.insert(0, self.main.clone());
        from_files(&read_each(others, None)?)
    }
}

fn is_same_directory(one: &Path, other: &Path) -> bool {
    one == other || (one.canonicalize()).is_ok_and(|one| other.canonicalize().ok() == Some(one))
}
