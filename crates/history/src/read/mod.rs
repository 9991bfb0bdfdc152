//! One reader for each format, and the choice between them.

pub(crate) mod clock;
pub(crate) mod detect;
pub(crate) mod header;
pub(crate) mod journal;
mod journal_reader;
pub(crate) mod lines;
mod sender;
pub(crate) mod stream;
mod syslog;
mod utmp;
mod wtmpdb;

use std::io;

use crate::record::Record;
use crate::report::SourceReport;

pub(crate) trait Reader {
    /// Reads about one line, adding what it tells to `records`. Returns false at the end.
    fn step(&mut self, records: &mut Vec<Record>, report: &mut SourceReport) -> io::Result<bool>;
}

fn invalid(cause: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.into())
}

fn no_history(why: &str) -> io::Error {
    invalid(format!("not a login history: {why}"))
}
