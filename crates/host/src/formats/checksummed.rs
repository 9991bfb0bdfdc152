//! A file that shows its own damage: `VERSION CHECKSUM`, and the value on the next line.

use std::fs;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tarbac_model::text::fingerprint;

use super::json::{decode, encode};
use super::version::{self, VERSION};
use crate::os::files::{present, replace};
use crate::{Error, Result};

pub fn write_file<T: Serialize>(path: &Path, value: &T, durable: bool) -> Result<()> {
    let body = encode(path, value)?;
    let text = format!("{VERSION} {:016x}\n{body}", fingerprint(body.as_bytes()));
    replace(path, text.as_bytes(), durable)
}

pub fn read_file<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    Ok(read_with_checksum(path)?.map(|(value, _)| value))
}

pub(crate) fn read_with_checksum<T: DeserializeOwned>(path: &Path) -> Result<Option<(T, u64)>> {
    let Some(bytes) = present(path, fs::read(path))? else {
        return Ok(None);
    };
    let (checksum, body) = split_checksum(path, &bytes)?;
    if checksum != fingerprint(body.as_bytes()) {
        return Err(wrong_checksum(path));
    }
    Ok(Some((decode(path, body)?, checksum)))
}

/// The checksum that a file states, which tells whether it has changed.
pub(crate) fn checksum_of(path: &Path) -> Result<Option<u64>> {
    let stated = |bytes: Vec<u8>| split_checksum(path, &bytes).map(|(checksum, _)| checksum);
    present(path, fs::read(path))?.map(stated).transpose()
}

fn split_checksum<'a>(path: &Path, bytes: &'a [u8]) -> Result<(u64, &'a str)> {
    let parts = version::strip(path, bytes)?.split_once('\n');
    (parts.and_then(|(sum, body)| Some((u64::from_str_radix(sum, 16).ok()?, body))))
        .ok_or_else(|| wrong_checksum(path))
}

fn wrong_checksum(path: &Path) -> Error {
    Error::damaged(path, "its checksum does not match")
}
