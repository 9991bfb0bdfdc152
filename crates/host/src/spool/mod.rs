//! Events on their way to the daemon: one note each, in a shard directory.
//!
//! Anyone deciding reads a subject's notes as well as its snapshot, so an event counts at once.
//! The daemon commits a note, writes a snapshot that lists its id, and only then removes it.

pub mod attempts;
mod event;
pub mod lost;
mod order;
mod pending;
mod queue;
pub mod records;
mod report;
pub mod sealed;
mod summary;

pub use event::{AccountEvent, OriginEvent};
pub use pending::Note;
pub use queue::{Queue, notes_in};
pub use report::{report, report_origin};

#[allow(deprecated)]
pub use crate::deprecated::{SourceEvent, mark_if_empty, report_attempt, report_source};
pub use crate::formats::note::{allow_brief_notes, forbid_brief_notes};
