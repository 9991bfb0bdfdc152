//! Lines from a byte stream, in a buffer of fixed size.

use std::io::{self, Read};

use super::no_history;
use crate::limits::{JUNK_BYTES, LINE_BYTES};

pub(crate) struct Line<'a> {
    /// Without line ending or byte-order mark; only the start of a line that is too long.
    pub text: &'a [u8],
    pub too_long: bool,
    pub number: u64,
}

pub(crate) struct Lines {
    input: Box<dyn Read>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    newlines: u64,
    skipping: bool,
    junk: u64,
}

impl Lines {
    pub fn new(input: Box<dyn Read>) -> Self {
        Self {
            input,
            buffer: vec![0; LINE_BYTES + 1],
            start: 0,
            end: 0,
            newlines: 0,
            skipping: false,
            junk: 0,
        }
    }

    /// The last line was a log line, so the source is not mere junk.
    pub fn reset_junk(&mut self) {
        self.junk = 0;
    }

    /// The next line. A NUL ends one too, since a crash leaves NULs between a torn line and the next.
    #[inline(always)]
    pub fn next(&mut self) -> io::Result<Option<Line<'_>>> {
        let unread = &self.buffer[self.start..self.end];
        // Nearly every line is whole in the buffer, with nothing to trim.
        if !self.skipping
            && self.junk <= JUNK_BYTES
            && let Some(length) = memchr::memchr2(b'\n', 0, unread)
            && let [b'!'..=b'~', .., b'!'..=b'~', b'\n'] = unread[..=length]
        {
            let start = self.start;
            self.consume(length + 1);
            self.newlines += 1;
            return Ok(Some(Line {
                text: &self.buffer[start..start + length],
                too_long: false,
                number: self.newlines,
            }));
        }
        self.next_of_any_kind()
    }

    fn next_of_any_kind(&mut self) -> io::Result<Option<Line<'_>>> {
        loop {
            if self.junk > JUNK_BYTES {
                let limit = JUNK_BYTES >> 20;
                return Err(no_history(&format!("{limit} MiB without a log line")));
            }
            let unread = &self.buffer[self.start..self.end];
            let (start, number) = (self.start, self.newlines + 1);
            let mut too_long = false;
            let (length, ending) = match memchr::memchr2(b'\n', 0, unread) {
                Some(0) if unread[0] == 0 => {
                    self.consume(unread.iter().take_while(|byte| **byte == 0).count());
                    self.skipping = false;
                    continue;
                }
                Some(at) => {
                    self.newlines += u64::from(unread[at] == b'\n');
                    (at, 1)
                }
                None if unread.len() > LINE_BYTES => {
                    too_long = true;
                    (unread.len(), 0)
                }
                None if self.refill()? => continue,
                None if self.end == 0 => return Ok(None),
                None => {
                    self.buffer[self.end] = b'\n';
                    self.end += 1;
                    continue;
                }
            };
            self.consume(length + ending);
            if std::mem::replace(&mut self.skipping, too_long) {
                continue;
            }
            let text = &self.buffer[start..start + length];
            let text = text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text);
            return Ok(Some(Line {
                text: text.trim_ascii(),
                too_long,
                number,
            }));
        }
    }

    fn consume(&mut self, bytes: usize) {
        self.start += bytes;
        self.junk += bytes as u64;
    }

    fn refill(&mut self) -> io::Result<bool> {
        self.buffer.copy_within(self.start..self.end, 0);
        self.end -= self.start;
        self.start = 0;
        loop {
            match self.input.read(&mut self.buffer[self.end..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
                Ok(read) => {
                    self.end += read;
                    return Ok(read > 0);
                }
            }
        }
    }
}
