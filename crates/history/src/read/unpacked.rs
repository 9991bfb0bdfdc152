//! Gzipped content, and a copy on disk for the formats that cannot be read as a stream.

use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;
use tempfile::NamedTempFile;

use super::invalid;

pub(super) const JOURNAL_MARK: &[u8; 8] = b"LPKSHHRH";

pub(super) struct Unpacked<R> {
    decoder: MultiGzDecoder<R>,
    total: u64,
    limit: u64,
}

impl<R: Read> Unpacked<R> {
    pub fn new(packed: R, limit: u64) -> Self {
        Self {
            decoder: MultiGzDecoder::new(packed),
            total: 0,
            limit,
        }
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged =
            |error: io::Error| io::Error::new(error.kind(), format!("damaged gzip: {error}"));
        let read = self.decoder.read(buffer).map_err(damaged)?;
        self.total += read as u64;
        if self.total > self.limit {
            let limit = self.limit >> 20;
            return Err(invalid(format!(
                "unpacks to more than {limit} MiB: pipe it through zcat"
            )));
        }
        Ok(read)
    }
}

/// A file for journalctl or SQLite to open.
pub(crate) enum OnDisk {
    Given(PathBuf),
    /// Removed with this value.
    Copy(NamedTempFile),
}

impl OnDisk {
    pub fn copy_of(input: impl Read, limit: u64) -> io::Result<Self> {
        let cannot = |error| invalid(format!("cannot unpack it to a temporary file: {error}"));
        let mut copy = NamedTempFile::new().map_err(cannot)?;
        if io::copy(&mut input.take(limit.saturating_add(1)), &mut copy).map_err(cannot)? > limit {
            let limit = limit >> 20;
            return Err(invalid(format!(
                "more than {limit} MiB: save it as a file, and give that"
            )));
        }
        if holds_second_journal(&copy) {
            return Err(invalid(
                "several journal files in one stream: unpack them, and give each",
            ));
        }
        Ok(Self::Copy(copy))
    }

    pub fn path(&self) -> &Path {
        match self {
            Self::Given(path) => path,
            Self::Copy(file) => file.path(),
        }
    }
}

/// journalctl would read the first and say nothing of the rest.
fn holds_second_journal(file: &NamedTempFile) -> bool {
    const HEADER_SIZE_AT: u64 = 88;
    const ARENA_SIZE_AT: u64 = 96;
    let at = |offset| {
        let mut bytes = [0; 8];
        let read = file.as_file().read_exact_at(&mut bytes, offset);
        read.ok().map(|()| bytes)
    };
    let size = |offset| at(offset).map_or(0, u64::from_le_bytes);
    let end = size(HEADER_SIZE_AT).saturating_add(size(ARENA_SIZE_AT));
    end > 0 && [at(0), at(end)] == [Some(*JOURNAL_MARK); 2]
}
