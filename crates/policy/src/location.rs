//! A file and a line in it.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use tarbac_model::text::printable;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    pub file: Arc<Path>,
    /// From 1. `None` for the file as a whole.
    pub line: Option<usize>,
}

impl Location {
    pub(crate) fn whole(file: &Path) -> Self {
        Self {
            file: file.into(),
            line: None,
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.file.to_string_lossy()))?;
        self.line.map_or(Ok(()), |line| write!(f, ":{line}"))
    }
}
