//! Reads and parses a policy in one call.

use std::path::Path;

use tarbac_model::Policy;

use crate::{Error, Locations, PolicyFile, from_files, read, read_trusted};

pub fn load(main: &Path) -> Result<Policy, Error> {
    Ok(load_located(main)?.0)
}

/// Like [`load`], but refuses what anyone other than root could have written.
pub fn load_trusted(main: &Path) -> Result<Policy, Error> {
    Ok(from_files(&read_trusted(main)?)?.0)
}

/// Like [`load`], and tells where each thing was defined.
pub fn load_located(main: &Path) -> Result<(Policy, Locations), Error> {
    from_files(&read(main)?)
}

/// A policy of one file, which errors call `policy.toml`.
pub fn from_text(text: &str) -> Result<Policy, Error> {
    let file = PolicyFile {
        path: "policy.toml".into(),
        text: text.into(),
    };
    Ok(from_files(&[file])?.0)
}
