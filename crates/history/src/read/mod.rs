//! One reader for each format, and the choice between them.

pub(crate) mod clock;
pub(crate) mod detect;
pub(crate) mod header;
pub(crate) mod hosts;
pub(crate) mod journal;
mod journal_reader;
pub(crate) mod lines;
mod order;
mod sender;
mod stamp;
pub(crate) mod stream;
mod syslog;
mod unpacked;
mod unreadable;
mod utmp;
mod wtmpdb;

use std::io;

use crate::record::Record;
use crate::report::SourceReport;
use hosts::Hosts;

pub(crate) trait Reader {
    /// Reads about one line, adding what it tells to `records`. Returns false at the end.
    fn step(&mut self, records: &mut Vec<Record>, report: &mut SourceReport) -> io::Result<bool>;

    /// The time of the oldest failure that a later line may still overturn, or give an address.
    /// A step ends as soon as there is one.
    fn undecided_since(&self) -> Option<i64> {
        None
    }

    /// Waits no longer for such lines.
    fn decide(&mut self, _records: &mut Vec<Record>) {}

    /// For a format that names them.
    fn hosts(&self) -> Option<&Hosts> {
        None
    }
}

fn invalid(cause: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.into())
}

fn no_history(why: &str) -> io::Error {
    invalid(format!("not a login history: {why}"))
}
