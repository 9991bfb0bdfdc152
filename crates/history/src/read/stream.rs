//! One source's records, in order of time.

use std::collections::VecDeque;
use std::io;

use super::Reader;
use super::clock::{DAY, FirstYear};
use super::detect::Content;
use super::hosts::Hosts;
use super::order::NEWEST_FIRST;
use crate::limits::HELD_RECORDS;
use crate::record::Record;
use crate::report::{Error, Format, SourceReport};
use crate::source::{Options, Source};

/// Records this little out of order are put right. A longer step back is the clock's.
const DISORDER_SECONDS: i64 = 300;
const STEPS_BACK: &str = "the clock steps back; those records are taken in the order written";
const LINES_PER_TICK: u64 = 1 << 14;

pub(crate) struct Stream {
    source: Source,
    reader: Option<Box<dyn Reader>>,
    /// Seconds to add to every time.
    pub shift: i64,
    pub report: SourceReport,
    /// Complete once the stream has ended.
    pub hosts: Hosts,
    /// Records from this time on may still come, however late.
    undecided: Option<i64>,
    fresh: Vec<Record>,
    held: VecDeque<Record>,
    /// How many at the front of `held` came before the clock stepped back.
    overdue: usize,
    now: i64,
}

impl Stream {
    pub fn open(
        source: &Source,
        options: &Options,
        first_year: FirstYear,
        host: Option<&str>,
    ) -> Result<Self, Error> {
        let mut stream = Self {
            source: source.clone(),
            reader: None,
            shift: 0,
            report: SourceReport::default(),
            hosts: Hosts::choosing(host),
            undecided: None,
            fresh: Vec::new(),
            held: VecDeque::new(),
            overdue: 0,
            now: jiff::Timestamp::now().as_second(),
        };
        stream.report.name = source.to_string();
        let content = Content::of(source, options);
        match content
            .and_then(|content| content.into_reader(options, first_year, Hosts::choosing(host)))
        {
            Ok(opened) => (stream.report.format, stream.reader) = opened,
            Err(cause) => stream.fail(cause)?,
        }
        Ok(stream)
    }

    pub fn format(&self) -> Format {
        self.report.format
    }

    /// `tick` is told of lines read, now and then.
    pub fn next(&mut self, tick: &mut dyn FnMut(u64)) -> Result<Option<Record>, Error> {
        while !self.front_is_final()
            && let Some(reader) = &mut self.reader
        {
            let ticks = self.report.lines / LINES_PER_TICK;
            let stepped = reader.step(&mut self.fresh, &mut self.report);
            if self.held.len() >= HELD_RECORDS {
                reader.decide(&mut self.fresh);
            }
            let undecided = reader.undecided_since().map(|time| time + self.shift);
            if !matches!(stepped, Ok(true)) {
                self.end(stepped.err())?;
            }
            if self.report.lines / LINES_PER_TICK > ticks {
                tick(LINES_PER_TICK);
            }
            if !self.fresh.is_empty() {
                let mut fresh = std::mem::take(&mut self.fresh);
                fresh.drain(..).for_each(|record| self.hold(record));
                self.fresh = fresh;
            }
            self.undecided = undecided;
        }
        self.overdue = self.overdue.saturating_sub(1);
        Ok(self.held.pop_front())
    }

    pub fn final_report(&self) -> SourceReport {
        let mut report = self.report.clone();
        if report
            .warnings
            .iter()
            .any(|warning| warning == NEWEST_FIRST)
        {
            report.warnings.retain(|warning| warning != STEPS_BACK);
        }
        report
    }

    fn end(&mut self, cause: Option<io::Error>) -> Result<(), Error> {
        if let Some(hosts) = self
            .reader
            .take()
            .as_ref()
            .and_then(|reader| reader.hosts())
        {
            self.hosts = hosts.clone();
        }
        cause.map_or(Ok(()), |cause| self.fail(cause))
    }

    fn front_is_final(&self) -> bool {
        let (Some(oldest), Some(newest)) = (self.held.front(), self.held.back()) else {
            return false;
        };
        self.overdue > 0
            || self.held.len() > HELD_RECORDS
            || (newest.time - oldest.time > DISORDER_SECONDS
                && self.undecided.is_none_or(|since| oldest.time < since))
    }

    fn hold(&mut self, mut record: Record) {
        record.time += self.shift;
        if self.source.before.is_some_and(|end| record.time >= end) {
            return;
        }
        if record.time > self.now + DAY {
            self.report
                .warn("has times in the future: check the clock and the year");
            self.now = i64::MAX - DAY;
        }
        let newest = self.held.back().map_or(record.time, |last| last.time);
        let is_awaited = self.undecided.is_some_and(|since| record.time >= since);
        if newest - record.time > DISORDER_SECONDS && !is_awaited {
            self.report.warn(STEPS_BACK);
            self.overdue = self.held.len();
        }
        if record.time >= newest {
            return self.held.push_back(record);
        }
        let sortable = self.held.range(self.overdue..).rev();
        let later = sortable.take_while(|held| held.time > record.time).count();
        self.held.insert(self.held.len() - later, record);
    }

    fn fail(&mut self, cause: io::Error) -> Result<(), Error> {
        if !self.source.optional {
            let source_name = self.report.name.clone();
            return Err(Error { source_name, cause });
        }
        self.report.warn(cause.to_string());
        Ok(())
    }
}
