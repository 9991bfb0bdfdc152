//! An error is a sentence for the log: it names the file and the cause.

use std::fmt::{self, Display};
use std::path::Path;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
    kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Damage,
    NewerFormat,
    Other,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn new(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            kind: Kind::Other,
        }
    }

    pub fn at(path: &Path, cause: impl Display) -> Self {
        Self::new(format!("{}: {cause}", path.display()))
    }

    pub(crate) fn damaged(path: &Path, sign: impl Display) -> Self {
        Self {
            kind: Kind::Damage,
            ..Self::at(path, format_args!("damaged: {sign}"))
        }
    }

    pub(crate) fn newer_format(path: &Path, cause: impl Display) -> Self {
        Self {
            kind: Kind::NewerFormat,
            ..Self::at(path, cause)
        }
    }

    /// A stored value was read, and is not whole. Reading it again will not help.
    pub fn is_damage(&self) -> bool {
        self.kind == Kind::Damage
    }

    /// A later release wrote the stored value.
    pub fn is_newer_format(&self) -> bool {
        self.kind == Kind::NewerFormat
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
