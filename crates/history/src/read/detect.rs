//! Opens a source and tells its format from its content.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::process::Command;

use super::clock::{Clock, FirstYear};
use super::header::stamp_of;
use super::hosts::Hosts;
use super::journal::journalctl;
use super::journal_reader::{Journal, without_framing};
use super::lines::Lines;
use super::syslog::Syslog;
use super::unpacked::{JOURNAL_MARK, OnDisk, Unpacked};
use super::utmp::{Layout, Utmp, is_btmp};
use super::wtmpdb::Wtmpdb;
use super::{Reader, invalid, no_history, unreadable};
use crate::report::Format;
use crate::source::{Location, Options, Source};

const HEAD_BYTES: usize = 64 << 10;

pub(crate) enum Content {
    Empty,
    Syslog(Lines),
    JournalExport(Lines),
    Journal(Command, Option<OnDisk>),
    Utmp(Utmp),
    Wtmpdb(OnDisk),
}

impl Content {
    pub fn of(source: &Source, options: &Options) -> io::Result<Self> {
        let (mut input, mut file): (Box<dyn Read>, _) = match &source.location {
            Location::Journal => return Ok(Self::Journal(journalctl(), None)),
            Location::Path(path) if path.is_dir() => return Self::of_directory(path),
            Location::Path(path) => (
                Box::new(File::open(path)?),
                Some(path).filter(|p| p.is_file()),
            ),
            Location::Stdin => (Box::new(io::stdin()), None),
        };
        let mut head = head_of(&mut input)?;
        if head.starts_with(b"\x1f\x8b") {
            let packed = Cursor::new(head).chain(input);
            input = Box::new(Unpacked::new(packed, options.max_decompressed));
            head = head_of(&mut input)?;
            file = None;
        }
        let is_journal = head.starts_with(JOURNAL_MARK);
        if is_journal || head.starts_with(b"SQLite format 3\0") {
            let file = match file {
                Some(path) => OnDisk::Given(path.clone()),
                None => OnDisk::copy_of(Cursor::new(head).chain(input), options.max_decompressed)?,
            };
            return Ok(match is_journal {
                true => Self::Journal(journalctl_on("--file", file.path()), Some(file)),
                false => Self::Wtmpdb(file),
            });
        }
        if let Some(why) = unreadable::file(&head) {
            return Err(invalid(why));
        }
        // Binary first: a name in btmp can be made to look like a log line.
        let layout = Layout::detect(&head);
        let format = if layout.is_some() {
            Format::Utmp
        } else {
            text_format(&head)?
        };
        let name = source.to_string();
        let name = name.rsplit('/').next().unwrap_or_default();
        let btmp = layout.is_some_and(|layout| is_btmp(&head, layout, name));
        let input = Box::new(Cursor::new(head).chain(input));
        Ok(match (layout, format) {
            (Some(layout), _) => Self::Utmp(Utmp::new(input, layout, btmp)),
            (_, Format::Empty) => Self::Empty,
            (_, Format::Journal) => Self::JournalExport(Lines::new(input)),
            _ => Self::Syslog(Lines::new(input)),
        })
    }

    fn of_directory(path: &Path) -> io::Result<Self> {
        if holds_journal(path, 1) {
            return Ok(Self::Journal(journalctl_on("--directory", path), None));
        }
        Err(no_history(
            "a directory without journal files; name the logs in it",
        ))
    }

    pub fn into_reader(
        self,
        options: &Options,
        first_year: FirstYear,
        hosts: Hosts,
    ) -> io::Result<(Format, Option<Box<dyn Reader>>)> {
        let (format, reader): (_, Box<dyn Reader>) = match self {
            Self::Empty => return Ok((Format::Empty, None)),
            Self::Syslog(lines) => {
                let clock = Clock::new(options.zone.clone(), first_year);
                (Format::Syslog, Box::new(Syslog::new(lines, clock, hosts)))
            }
            Self::JournalExport(lines) => (
                Format::Journal,
                Box::new(Journal::of_export(lines, options, hosts)),
            ),
            Self::Journal(command, file) => (
                Format::Journal,
                Box::new(Journal::of_command(command, file, options, hosts)?),
            ),
            Self::Utmp(reader) => (Format::Utmp, Box::new(reader)),
            Self::Wtmpdb(file) => (Format::Wtmpdb, Box::new(Wtmpdb::open(file)?)),
        };
        Ok((format, Some(reader)))
    }
}

fn journalctl_on(option: &str, path: &Path) -> Command {
    let mut command = journalctl();
    command.arg(option).arg(path);
    command
}

fn head_of(input: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    input.take(HEAD_BYTES as u64).read_to_end(&mut head)?;
    Ok(head)
}

fn text_format(head: &[u8]) -> io::Result<Format> {
    let text = head.strip_prefix(b"\xef\xbb\xbf").unwrap_or(head);
    // A lone CR ends no line, or a name that holds one could start a line of its own.
    if !text.contains(&b'\n') && text.trim_ascii().contains(&b'\r') && !text.contains(&0) {
        return Err(invalid(
            "its lines end in CR alone: convert them with `tr '\\r' '\\n'`",
        ));
    }
    for line in text
        .split(|byte| matches!(byte, b'\n' | 0))
        .map(<[u8]>::trim_ascii)
    {
        if stamp_of(line).is_some() {
            return Ok(Format::Syslog);
        }
        if without_framing(line).starts_with(b"{")
            && memchr::memmem::find(line, b"\"__REALTIME_TIMESTAMP\"").is_some()
        {
            return Ok(Format::Journal);
        }
    }
    if let Some(why) = unreadable::text(text) {
        Err(invalid(why))
    } else if head.len() == HEAD_BYTES {
        // A log may open with a long hole or a long line; the reader gives up in time if not.
        Ok(Format::Syslog)
    } else if text.trim_ascii().is_empty() {
        Ok(Format::Empty)
    } else {
        Err(no_history(
            "expected syslog text, a journal or its JSON export, wtmp, btmp or wtmpdb",
        ))
    }
}

fn holds_journal(directory: &Path, depth: u8) -> bool {
    let entries = directory.read_dir().into_iter().flatten().flatten();
    entries.map(|entry| entry.path()).any(|path| {
        path.extension()
            .is_some_and(|end| end == "journal" || end == "journal~")
            || (depth > 0 && holds_journal(&path, depth - 1))
    })
}
