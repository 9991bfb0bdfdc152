//! Writing for a terminal or as JSON. All text passes through here, and stays text.

use std::io::{self, Write};

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::Serialize;
use tarbac_model::Time;
use tarbac_model::text::{is_printable, printable};

use crate::output::Outcome;

pub struct Page<'a>(pub &'a mut dyn Write);

impl Page<'_> {
    pub fn line(&mut self, text: impl AsRef<str>) -> io::Result<()> {
        writeln!(self.0, "{}", printable(text.as_ref().trim_end()))
    }

    pub fn heading(&mut self, text: impl AsRef<str>) -> io::Result<()> {
        self.line("")?;
        self.line(text)
    }

    /// Rows in aligned columns. A row's last cell may run on without widening its column.
    pub fn table(&mut self, indent: usize, rows: &[Vec<String>]) -> io::Result<()> {
        let mut widths: Vec<usize> = Vec::new();
        for row in rows {
            widths.resize(widths.len().max(row.len()), 0);
            for (width, cell) in widths.iter_mut().zip(row).take(row.len().saturating_sub(1)) {
                *width = printable(cell).chars().count().max(*width);
            }
        }
        for row in rows {
            let pad = |(cell, width): (&String, &usize)| format!("{:width$}", printable(cell));
            let cells: Vec<String> = row.iter().zip(&widths).map(pad).collect();
            self.line(format!("{:indent$}{}", "", cells.join("  ")))?;
        }
        Ok(())
    }

    pub fn json(&mut self, value: &impl Serialize) -> anyhow::Result<()> {
        let mut text = String::new();
        for character in serde_json::to_string(value)?.chars() {
            // JSON allows more controls than a terminal should see.
            match is_printable(character) {
                true => text.push(character),
                false => text += &format!("\\u{:04x}", u32::from(character)),
            }
        }
        Ok(writeln!(self.0, "{text}")?)
    }
}

/// Beside the output, on standard error.
pub fn remark(text: impl AsRef<str>) {
    let _ = writeln!(io::stderr(), "tarbac: {}", printable(text.as_ref()));
}

pub fn refused(why: &str) -> Outcome {
    remark(why);
    Outcome::No
}

pub fn unexpected_answer() -> anyhow::Error {
    anyhow::anyhow!("tarbacd answered another question; restart it after an upgrade")
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn listed<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    if items.is_empty() {
        return "none".into();
    }
    items.join(", ")
}

/// A reason that someone gave, to follow other text.
pub fn because(reason: &str) -> String {
    if reason.is_empty() {
        return String::new();
    }
    format!(": \"{reason}\"")
}

fn timestamp(time: Time) -> Timestamp {
    Timestamp::from_second(time).unwrap_or(if time < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    })
}

/// As JSON has it.
pub fn utc(time: Time) -> String {
    timestamp(time).to_string()
}

/// As the policy writes it.
pub fn instant(time: Time) -> String {
    Timestamp::from_second(time).map_or_else(|_| time.to_string(), |time| time.to_string())
}

pub fn minute(time: Time) -> String {
    let civil = TimeZone::system().to_datetime(timestamp(time));
    civil.strftime("%Y-%m-%d %H:%M").to_string()
}

pub fn date(time: Time) -> String {
    (TimeZone::system().to_datetime(timestamp(time)).date()).to_string()
}

#[cfg(test)]
mod tests {
    use super::Page;

    #[test]
    fn json_reads_back_the_same_and_holds_no_control() {
        let (text, mut bytes) = ("é\x1b\x7f\u{9b}\u{202e}", Vec::new());
        Page(&mut bytes).json(&text).unwrap();
        assert_eq!(bytes, "\"é\\u001b\\u007f\\u009b\\u202e\"\n".as_bytes());
        assert_eq!(serde_json::from_slice::<String>(&bytes).unwrap(), text);
    }

    #[test]
    fn a_table_stays_aligned_and_plain_whatever_its_cells_hold() {
        let rows = [["a\x1b", "one\ntwo"], ["b", "three"]].map(|r| r.map(String::from).to_vec());
        let mut text = Vec::new();
        Page(&mut text).table(1, &rows).unwrap();
        assert_eq!(text, b" a\\u{1b}  one\\ntwo\n b        three\n");
    }
}
