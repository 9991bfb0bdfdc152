//! How values are laid out on disk. Every form carries a version.

mod brief;
mod checksummed;
pub(crate) mod index;
mod json;
pub(crate) mod note;
pub(crate) mod row;
mod version;

/// Reading and writing values in root's directories.
pub mod stored {
    pub(crate) use super::checksummed::{checksum_of, read_with_checksum};
    pub use super::checksummed::{read_file, write_file};
    pub use super::note::{read as read_note, write as write_note};
    pub use super::version::VERSION;
    pub use crate::os::files::{create_directory, list, replace};
}
