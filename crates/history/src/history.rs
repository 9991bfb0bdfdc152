//! Many sources merged into one stream.

use std::collections::BTreeMap;
use std::io;

use crate::duplicates::Duplicates;
use crate::offset::Reference;
use crate::read::clock::FirstYear;
use crate::read::hosts::Hosts;
use crate::read::stream::Stream;
use crate::recent::Recent;
use crate::record::{Kind, Record};
use crate::report::{Error, Format, Progress, Report, SourceReport};
use crate::source::{Location, Options, Source};
use crate::years::{self, Dating};

/// The records of some sources in order of time, each event once. A logout comes only after its login.
///
/// A source can prove bad at its very end, so keep nothing until the stream has ended without error.
pub struct History {
    streams: Vec<Stream>,
    /// Each stream's next record, by its time, then the stream's first time, then the stream.
    heads: BTreeMap<(i64, i64, usize), Record>,
    /// Whether the sources are this host's own, and not named by a user.
    are_own: bool,
    started: bool,
    duplicates: Duplicates,
    open_sessions: Recent<(String, Option<u32>), u32>,
    progress: Progress,
    on_progress: Box<dyn FnMut(Progress)>,
}

impl History {
    pub fn open(sources: &[Source], options: Options) -> Result<Self, Error> {
        Self::of_host(sources, options, None)
    }

    /// With a `host`, leaves out the lines that name another. wtmp and btmp name none.
    pub fn of_host(
        sources: &[Source],
        options: Options,
        host: Option<&str>,
    ) -> Result<Self, Error> {
        let stdin: Vec<_> = sources
            .iter()
            .filter(|s| s.location == Location::Stdin)
            .collect();
        if let [_, again, ..] = stdin[..] {
            return Err(refusal(again, "given more than once"));
        }
        let datings = years::date(sources, &options);
        let mut streams = Vec::new();
        for (source, dating) in sources.iter().zip(&datings) {
            let mut stream = Stream::open(source, &options, dating.first_year, host)?;
            if let (true, FirstYear::Is(year)) = (dating.guessed, dating.first_year) {
                let warning = format!("its dates have no year; taken to begin in {year}");
                stream.report.warn(warning);
            }
            streams.push(stream);
        }
        if streams
            .iter()
            .all(|stream| stream.format() == Format::Empty)
            && let Some(source) = sources.iter().find(|source| !source.optional)
        {
            return Err(refusal(source, "not a login history: it is empty"));
        }
        correct_zones(sources, &datings, &options, host, &mut streams);
        Ok(Self {
            streams,
            heads: BTreeMap::new(),
            are_own: sources.iter().all(|source| source.optional),
            started: false,
            duplicates: Duplicates::default(),
            open_sessions: Recent::default(),
            progress: Progress { lines: 0 },
            on_progress: Box::new(|_| {}),
        })
    }

    /// Calls `callback` every few thousand lines.
    pub fn on_progress(&mut self, callback: impl FnMut(Progress) + 'static) {
        self.on_progress = Box::new(callback);
    }

    pub fn next_record(&mut self) -> Result<Option<Record>, Error> {
        while let Some(record) = self.next_merged()? {
            if self.is_consistent(&record) {
                return Ok(Some(record));
            }
        }
        match self.hosts().refusal() {
            Some(why) => Err(Error {
                source_name: "--host".into(),
                cause: io::Error::new(io::ErrorKind::InvalidInput, why),
            }),
            None => Ok(None),
        }
    }

    /// Complete once the stream has ended.
    pub fn report(&self) -> Report {
        let mut sources = Vec::from_iter(self.streams.iter().map(Stream::final_report));
        let names_hosts =
            |it: &&mut SourceReport| matches!(it.format, Format::Syslog | Format::Journal);
        if let Some(warning) = self.hosts().warning(self.are_own)
            && let Some(first) = sources.iter_mut().find(names_hosts)
        {
            first.warn(warning);
        }
        Report {
            sources,
            duplicates: self.duplicates.dropped,
        }
    }

    fn hosts(&self) -> Hosts {
        let mut each = self.streams.iter().map(|stream| &stream.hosts);
        let mut hosts = each.next().cloned().unwrap_or_default();
        each.for_each(|other| hosts.join(other));
        hosts
    }

    fn next_merged(&mut self) -> Result<Option<Record>, Error> {
        if self.streams.len() == 1 {
            return self.read(0);
        }
        if !std::mem::replace(&mut self.started, true) {
            for source in 0..self.streams.len() {
                if let Some(first) = self.read(source)? {
                    self.heads.insert((first.time, first.time, source), first);
                }
            }
        }
        loop {
            let next_time = self.heads.first_key_value().map(|(key, _)| key.0);
            if let Some(record) = self.duplicates.pop(next_time) {
                return Ok(Some(record));
            }
            let Some(((_, began, source), record)) = self.heads.pop_first() else {
                return Ok(None);
            };
            self.duplicates
                .push(record, source, self.streams[source].format());
            if let Some(next) = self.read(source)? {
                self.heads.insert((next.time, began, source), next);
            }
        }
    }

    fn read(&mut self, source: usize) -> Result<Option<Record>, Error> {
        self.streams[source].next(&mut |lines| {
            self.progress.lines += lines;
            (self.on_progress)(self.progress);
        })
    }

    /// False for a logout that ends no session of this stream.
    fn is_consistent(&mut self, record: &Record) -> bool {
        let change = match record.kind {
            Kind::Login { .. } => 1,
            Kind::Logout => -1,
            _ => return true,
        };
        let session = (record.user.clone(), record.pid);
        let open = self.open_sessions.remove(&session).unwrap_or(0);
        let open = open.checked_add_signed(change);
        if let Some(open @ 1..) = open {
            self.open_sessions.insert(session, open);
        }
        open.is_some()
    }
}

fn refusal(source: &Source, why: &str) -> Error {
    Error {
        source_name: source.to_string(),
        cause: io::Error::new(io::ErrorKind::InvalidInput, why),
    }
}

fn correct_zones(
    sources: &[Source],
    datings: &[Dating],
    options: &Options,
    host: Option<&str>,
    streams: &mut [Stream],
) {
    let having = |wanted: fn(Format) -> bool| -> Vec<usize> {
        let fits = |at: &usize| sources[*at].can_be_reread() && wanted(streams[*at].format());
        (0..sources.len()).filter(fits).collect()
    };
    let (logs, in_utc) = (
        having(|format| format == Format::Syslog),
        having(Reference::can_use),
    );
    if logs.is_empty() || in_utc.is_empty() {
        return;
    }
    let reopen = |at: usize| {
        let whole = Source {
            before: None,
            ..sources[at].clone()
        };
        Stream::open(&whole, options, datings[at].first_year, host).ok()
    };
    let mut reference = Reference::default();
    in_utc
        .into_iter()
        .filter_map(reopen)
        .for_each(|stream| reference.learn(stream));
    for at in logs {
        if let Some(offset) = reopen(at).and_then(|log| reference.offset_of(log)) {
            let way = if offset < 0 { "ahead of" } else { "behind" };
            let minutes = offset.abs() / 60;
            streams[at].shift = offset;
            streams[at].report.warn(format!(
                "its times are a steady {minutes} minutes {way} the sources that keep UTC, \
                 and were moved to agree: check TZ"
            ));
        }
    }
}
