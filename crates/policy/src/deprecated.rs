//! Former names of public items.

use tarbac_model::Policy;

use crate::{Error, Locations, PolicyFile, from_files};

#[deprecated(note = "renamed to `PolicyFile`")]
pub type Source = PolicyFile;

#[deprecated(note = "renamed to `from_files`")]
pub fn from_sources(files: &[PolicyFile]) -> Result<(Policy, Locations), Error> {
    from_files(files)
}
