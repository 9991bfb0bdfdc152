//! The file through which one stage hands a history to the next.

use std::path::PathBuf;

use tarbac_host::Paths;

pub(super) const FORMAT: u32 = 1;

/// Where staged histories wait.
pub fn directory(paths: &Paths) -> PathBuf {
    paths.state.join("import")
}
