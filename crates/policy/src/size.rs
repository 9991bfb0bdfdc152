//! Refuses, before parsing, a policy that would take the parser too much memory.

use crate::files::too_large;
use crate::{Error, MAX_BYTES, MAX_ITEMS, MAX_TABLES, PolicyFile};

pub(crate) fn check(files: &[PolicyFile]) -> Result<(), Error> {
    let (mut bytes, mut items, mut tables) = (0, 0, 0);
    for PolicyFile { path, text } in files {
        let over = |limit: usize, what: &str| {
            Error::of_file(
                path,
                format_args!("the policy has more than the limit of {limit} {what}"),
            )
        };
        bytes += text.len();
        if bytes > MAX_BYTES {
            return Err(too_large(path));
        }
        items += text
            .bytes()
            .filter(|byte| matches!(byte, b',' | b'\n'))
            .count();
        if items > MAX_ITEMS {
            return Err(over(MAX_ITEMS, "lines and list items"));
        }
        tables += text.lines().map(tables_on).sum::<usize>();
        if tables > MAX_TABLES {
            return Err(over(MAX_TABLES, "tables"));
        }
    }
    Ok(())
}

/// About how many tables a line opens, told before parsing from its braces and its keys' dots.
fn tables_on(line: &str) -> usize {
    let line = line.trim_start();
    let dots = |keys: &str| keys.matches('.').count();
    match line.chars().next() {
        Some('#') => 0,
        Some('[') => line.matches('{').count() + dots(line).max(1),
        _ => line.matches('{').count() + line.rsplit_once('=').map_or(0, |(keys, _)| dots(keys)),
    }
}
