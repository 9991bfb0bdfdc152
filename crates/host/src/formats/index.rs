//! A read-only hash table in one file, so that a login reads its own entries and no others.
//!
//! Layout: a 16-byte signature that ends in the version, the bucket count, one slot per bucket
//! (offset, length, checksum), then the buckets as `key TAB json` lines. Numbers are 64-bit
//! little-endian.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tarbac_model::text::fingerprint;

use super::json::decode;
use crate::os::files::present;
use crate::{Error, Result};

const SIGNATURE: &[u8; 16] = b"tarbac index v2\n";
/// The same layout, with no field of an entry left out.
const FIRST_SIGNATURE: &[u8; 16] = b"tarbac index v1\n";
const HEADER: u64 = 24;
const SLOT: u64 = 24;
const LARGEST_BUCKET: u64 = 1 << 26;

#[derive(Default)]
pub(crate) struct Builder(Vec<(u64, String)>);

pub(crate) struct Index {
    path: PathBuf,
    bytes: Bytes,
}

enum Bytes {
    File(File),
    /// Just compiled, perhaps with no disk to keep it on.
    Memory(Vec<u8>),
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
        let Some(file) = present(path, File::open(path))? else {
            return Ok(None);
        };
        let (path, bytes) = (path.to_owned(), Bytes::File(file));
        let index = Self { path, bytes };
        let signature = index.read(0, SIGNATURE.len() as u64).unwrap_or_default();
        if signature != SIGNATURE && signature != FIRST_SIGNATURE {
            let sign = "it is not in this release's format";
            return Err(Error::damaged(&index.path, sign));
        }
        Ok(Some(index))
    }

    pub fn in_memory(path: &Path, bytes: Vec<u8>) -> Self {
        let (path, bytes) = (path.to_owned(), Bytes::Memory(bytes));
        Self { path, bytes }
    }

    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        let damaged = || Error::damaged(&self.path, "an entry cannot be read");
        let bucket = self.bucket(key).ok_or_else(damaged)?;
        let text = str::from_utf8(&bucket).map_err(|_| damaged())?;
        let mut lines = text.lines().filter_map(|line| line.split_once('\t'));
        let entry = lines.find(|(other, _)| *other == key);
        entry.map(|(_, json)| decode(&self.path, json)).transpose()
    }

    fn bucket(&self, key: &str) -> Option<Vec<u8>> {
        let count = u64::from_le_bytes(*self.read(0, HEADER)?.last_chunk()?);
        let number = fingerprint(key.as_bytes()).checked_rem(count)?;
        let slot = self.read(number.checked_mul(SLOT)?.checked_add(HEADER)?, SLOT)?;
        let mut fields = slot.as_chunks().0.iter().copied().map(u64::from_le_bytes);
        let bucket = self.read(fields.next()?, fields.next()?)?;
        (checksum(&bucket, number, count) == fields.next()?).then_some(bucket)
    }

    fn read(&self, offset: u64, length: u64) -> Option<Vec<u8>> {
        let size = usize::try_from(length.min(LARGEST_BUCKET)).ok()?;
        match &self.bytes {
            Bytes::Memory(all) => Some(
                all.get(usize::try_from(offset).ok()?..)?
                    .get(..size)?
                    .into(),
            ),
            Bytes::File(file) => {
                let mut bytes = vec![0; size];
                file.read_exact_at(&mut bytes, offset).ok().map(|()| bytes)
            }
        }
    }
}
