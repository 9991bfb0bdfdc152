//! Login history, as hosts keep it, turned into one ordered stream of [`Record`]s.
//!
//! ```no_run
//! use tarbac_history::{History, Options, host_sources};
//!
//! let mut history = History::open(&host_sources(), Options::default())?;
//! while let Some(record) = history.next_record()? {
//!     println!("{record:?}");
//! }
//! println!("{} lines", history.report().lines());
//! # Ok::<(), tarbac_history::Error>(())
//! ```
#![forbid(unsafe_code)]

mod duplicates;
mod history;
mod host;
pub mod limits;
mod message;
mod offset;
mod read;
mod recent;
mod record;
mod report;
mod source;
mod years;

pub use history::History;
pub use host::{file_sources, host_sources};
pub use read::journal::{JournalEntry, JournalParser, journalctl};
pub use record::{Key, Kind, Method, Place, Record, Tool};
pub use report::{Error, Format, Progress, Report, SourceReport};
pub use source::{Location, Options, Source, UidOf};
