//! A read-only hash table in one file, so that a login reads its own entries and no others.
//!
//! Layout: a 16-byte signature that ends in the version, the bucket count, one slot per bucket
//! (offset, length, checksum), then the buckets as `key TAB json` lines. Numbers are 64-bit
//! little-endian.

use std::borrow::Cow;
use std::fs::File;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tarbac_model::text::fingerprint;

use crate::stored::{decode, present};
use crate::{Error, Result, reading};

const SIGNATURE: &[u8; 16] = b"tarbac index v2\n";
/// The same layout, with no field of an entry left out.
const FIRST_SIGNATURE: &[u8; 16] = b"tarbac index v1\n";
const HEADER: u64 = 24;
const SLOT: u64 = 24;
/// A small index comes in whole with the first read.
const FIRST_READ: usize = 8192;
const LARGEST_BUCKET: u64 = 1 << 26;

#[derive(Default)]
pub(crate) struct Builder(Vec<(u64, String)>);

pub(crate) struct Index {
    path: PathBuf,
    start: Vec<u8>,
    rest: Option<File>,
}

/// An index that holds no descriptor.
pub(crate) struct Closed {
    index: Index,
    version_of_rest: Option<(u64, i64, i64)>,
}

impl Builder {
    pub fn insert<T: Serialize>(&mut self, key: &str, value: &T) -> Result<()> {
        let json = serde_json::to_string(value).map_err(|cause| Error::new(cause.to_string()))?;
        (self.0).push((fingerprint(key.as_bytes()), format!("{key}\t{json}\n")));
        Ok(())
    }

    pub fn finish(mut self) -> Vec<u8> {
        let count = self.0.len() as u64 + 1;
        self.0.sort_by_key(|(hash, _)| hash % count);
        let mut bytes = [SIGNATURE.as_slice(), &count.to_le_bytes()].concat();
        let mut buckets = String::new();
        let mut lines = self.0.iter().peekable();
        for number in 0..count {
            let mut bucket = String::new();
            while let Some((_, line)) = lines.next_if(|(hash, _)| hash % count == number) {
                bucket.push_str(line);
            }
            let offset = HEADER + SLOT * count + buckets.len() as u64;
            let sum = checksum(bucket.as_bytes(), number, count);
            for field in [offset, bucket.len() as u64, sum] {
                bytes.extend(field.to_le_bytes());
            }
            buckets.push_str(&bucket);
        }
        bytes.extend(buckets.into_bytes());
        bytes
    }
}

/// Covers the bucket's position too, so that damage cannot make an entry seem absent.
fn checksum(bucket: &[u8], number: u64, count: u64) -> u64 {
    fingerprint(bucket) ^ number ^ count.rotate_left(32)
}

impl Index {
    pub fn open(path: &Path) -> Result<Option<Self>> {
        let Some(file) = present(path, reading::open(path))? else {
            return Ok(None);
        };
        let start = reading::start(&file, FIRST_READ).map_err(|cause| Error::at(path, cause))?;
        if !start.starts_with(SIGNATURE) && !start.starts_with(FIRST_SIGNATURE) {
            return Err(Error::damaged(path, "it is not in this release's format"));
        }
        Ok(Some(Self {
            path: path.into(),
            rest: (start.len() == FIRST_READ).then_some(file),
            start,
        }))
    }

    pub fn in_memory(path: &Path, bytes: Vec<u8>) -> Self {
        Self {
            path: path.into(),
            start: bytes,
            rest: None,
        }
    }

    pub fn close(mut self) -> Option<Closed> {
        let version_of_rest = match self.rest.take() {
            Some(file) => Some(version(&file)?),
            None => None,
        };
        Some(Closed {
            index: self,
            version_of_rest,
        })
    }

    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        let damaged = || Error::damaged(&self.path, "an entry cannot be read");
        let bucket = self.bucket(key).ok_or_else(damaged)?;
        let text = str::from_utf8(&bucket).map_err(|_| damaged())?;
        let mut lines = text.lines().filter_map(|line| line.split_once('\t'));
        let entry = lines.find(|(other, _)| *other == key);
        entry.map(|(_, json)| decode(&self.path, json)).transpose()
    }

    fn bucket(&self, key: &str) -> Option<Cow<'_, [u8]>> {
        let count = u64::from_le_bytes(*self.start.get(SIGNATURE.len()..)?.first_chunk()?);
        let number = fingerprint(key.as_bytes()).checked_rem(count)?;
        let slot = self.read(number.checked_mul(SLOT)?.checked_add(HEADER)?, SLOT)?;
        let mut fields = slot.as_chunks().0.iter().copied().map(u64::from_le_bytes);
        let bucket = self.read(fields.next()?, fields.next()?)?;
        (checksum(&bucket, number, count) == fields.next()?).then_some(bucket)
    }

    fn read(&self, offset: u64, length: u64) -> Option<Cow<'_, [u8]>> {
        let first = usize::try_from(offset).ok()?;
        let size = usize::try_from(length.min(LARGEST_BUCKET)).ok()?;
        if let Some(bytes) = self.start.get(first..first.checked_add(size)?) {
            return Some(bytes.into());
        }
        let mut bytes = vec![0; size];
        self.rest.as_ref()?.read_exact_at(&mut bytes, offset).ok()?;
        Some(bytes.into())
    }
}

impl Closed {
    /// `None` if the file has been replaced.
    pub fn reopen(mut self) -> Option<Index> {
        if self.version_of_rest.is_some() {
            let file = reading::open(&self.index.path).ok();
            self.index.rest = Some(file.filter(|file| version(file) == self.version_of_rest)?);
        }
        Some(self.index)
    }
}

fn version(file: &File) -> Option<(u64, i64, i64)> {
    let about = file.metadata().ok()?;
    Some((about.ino(), about.ctime(), about.ctime_nsec()))
}
