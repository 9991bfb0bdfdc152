//! Prints a decision, and turns it into the exit status.

use std::io::Write;

use super::prose;
use super::report::Report;
use crate::output::Outcome;

pub fn print(report: &Report, json: bool, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    if json {
        serde_json::to_writer(&mut *out, report)?;
        writeln!(out)?;
    } else {
        for line in prose::lines(report) {
            writeln!(out, "{}", tarbac_model::text::printable(&line))?;
        }
    }
    Ok(match &report.access {
        Some(access) if !access.allowed => Outcome::No,
        _ => Outcome::Yes,
    })
}
