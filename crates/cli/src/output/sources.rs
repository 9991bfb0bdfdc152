//! What was read of each log, and what was not understood.

use std::io;

use tarbac_history::Report;

use crate::output::page::{Page, counted};

pub fn write(page: &mut Page, report: &Report) -> io::Result<()> {
    page.heading("Read")?;
    for source in &report.sources {
        let (name, format) = (&source.name, source.format);
        let lines = counted(source.lines as usize, "line");
        let mut line = format!(
            "  {name}: {format}, {lines}, {} not recognised",
            source.unrecognised
        );
        if source.unrecognised > 0 {
            let share =
                source.unrecognised as f64 / source.auth_lines.max(source.unrecognised) as f64;
            line += &format!(" ({:.1}% of auth lines)", share * 100.0);
        }
        if source.untrusted > 0 {
            line += &format!(", {} from an unproven sender", source.untrusted);
        }
        page.line(line)?;
        for (number, text) in &source.samples {
            page.line(format!("    line {number}: {text}"))?;
        }
        for warning in &source.warnings {
            page.line(format!("    warning: {warning}"))?;
        }
    }
    if report.duplicates > 0 {
        let events = counted(report.duplicates as usize, "event");
        page.line(format!(
            "  {events} already told by another source counted once"
        ))?;
    }
    Ok(())
}
