//! The journal, from an export or from a running `journalctl`.

use std::io::{self, Read};
use std::process::{Child, Command, Stdio};
use std::thread::JoinHandle;

use super::journal::JournalParser;
use super::lines::Lines;
use super::{Reader, invalid, no_history};
use crate::record::Record;
use crate::report::SourceReport;
use crate::source::Options;

pub(super) struct Journal {
    lines: Lines,
    parser: JournalParser,
    process: Option<Process>,
}

impl Journal {
    pub fn of_export(lines: Lines, options: &Options) -> Self {
        Self {
            lines,
            parser: JournalParser::new(options.uid_of),
            process: None,
        }
    }

    pub fn of_command(mut command: Command, options: &Options) -> io::Result<Self> {
        let spawned = command.stderr(Stdio::piped()).spawn();
        let mut child =
            spawned.map_err(|error| invalid(format!("cannot run journalctl: {error}")))?;
        let (Some(output), Some(mut errors)) = (child.stdout.take(), child.stderr.take()) else {
            return Err(invalid("journalctl has no output"));
        };
        // Drained all along, or a full pipe would stall journalctl.
        let complaint = std::thread::spawn(move || {
            let mut start = Vec::new();
            let _ = errors.by_ref().take(500).read_to_end(&mut start);
            let _ = io::copy(&mut errors, &mut io::sink());
            String::from_utf8_lossy(&start).trim().to_owned()
        });
        let complaint = Some(complaint);
        Ok(Self {
            process: Some(Process { child, complaint }),
            ..Self::of_export(Lines::new(Box::new(output)), options)
        })
    }
}

impl Reader for Journal {
    fn step(&mut self, records: &mut Vec<Record>, report: &mut SourceReport) -> io::Result<bool> {
        let Some(line) = self.lines.next()? else {
            records.append(&mut self.parser.finish());
            match &mut self.process {
                Some(process) => process.finish(report)?,
                None if report.auth_lines == 0 => {
                    return Err(no_history(
                        "no journal entry from sshd, login, sudo, su or PAM",
                    ));
                }
                None => {}
            }
            return Ok(false);
        };
        report.lines = line.number;
        // `-o json-seq` puts a record separator before each entry.
        match self
            .parser
            .parse(line.text.strip_prefix(b"\x1e").unwrap_or(line.text))
        {
            Ok(mut entry) => {
                records.append(&mut entry.records);
                report.auth_lines += u64::from(entry.is_auth);
                report.untrusted += u64::from(entry.untrusted);
                if entry.unrecognised {
                    report.note_unrecognised(entry.message.as_bytes());
                }
                report.cursor = entry.cursor;
                self.lines.reset_junk();
            }
            Err(_) if line.text.is_empty() => {}
            Err(_) => report.note_unrecognised(line.text),
        }
        Ok(true)
    }
}

struct Process {
    child: Child,
    complaint: Option<JoinHandle<String>>,
}

impl Process {
    fn finish(&mut self, report: &mut SourceReport) -> io::Result<()> {
        let status = self.child.wait()?;
        let complaint = self.complaint.take().and_then(|thread| thread.join().ok());
        let complaint = complaint.unwrap_or_default();
        if !status.success() {
            return Err(invalid(format!(
                "journalctl failed ({status}): {complaint}"
            )));
        }
        if !complaint.is_empty() {
            report.warn(format!("journalctl: {complaint}"));
        }
        Ok(())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
