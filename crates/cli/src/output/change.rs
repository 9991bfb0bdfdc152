//! The JSON of commands that change the host.

use std::io::Write;

use serde_json::{Value, json};

use super::Outcome;
use super::page::{self, Page};

/// Prints an object, with whether the command has changed anything.
pub fn print(out: &mut dyn Write, changed: bool, mut object: Value) -> anyhow::Result<()> {
    object["changed"] = changed.into();
    Page(out).json(&object)
}

/// Says why the answer is no, and with `json` prints that too.
pub fn refused(out: &mut dyn Write, json: bool, why: &str) -> anyhow::Result<Outcome> {
    if json {
        print(out, false, json!({"refused": why}))?;
    }
    Ok(page::refused(why))
}
