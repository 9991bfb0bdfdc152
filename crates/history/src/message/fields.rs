//! Names and numbers in a message, within their limits.

use super::escapes::unescape_name;
use crate::limits::{NAME_BYTES, REPEATS};

pub(crate) fn name(text: &str) -> String {
    let text = unescape_name(text);
    let fits = |end: &usize| text.is_char_boundary(*end);
    let end = (0..=text.len().min(NAME_BYTES)).rev().find(fits);
    text[..end.unwrap_or(0)].to_owned()
}

/// As `split_once`, which takes longer to set out than to find an ASCII byte this near.
pub(super) fn split_at_byte(text: &str, byte: u8) -> Option<(&str, &str)> {
    let at = text.bytes().position(|other| other == byte)?;
    Some((text.get(..at)?, text.get(at + 1..)?))
}

/// A decimal count of attempts, capped.
pub(crate) fn count(digits: &str) -> Option<u32> {
    is_number(digits).then(|| digits.parse().map_or(REPEATS, |n: u32| n.min(REPEATS)))
}

pub(super) fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
