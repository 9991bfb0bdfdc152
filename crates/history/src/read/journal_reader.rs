//! The journal, from an export or from a running `journalctl`.

use std::io::{self, Read};
use std::process::{Child, Command, Stdio};
use std::thread::JoinHandle;

use super::hosts::Hosts;
use super::journal::{Fields, JournalParser};
use super::lines::Lines;
use super::order::Order;
use super::unpacked::OnDisk;
use super::{Reader, invalid, no_history};
use crate::record::Record;
use crate::report::SourceReport;
use crate::source::Options;

pub(super) struct Journal {
    lines: Lines,
    parser: JournalParser,
    process: Option<Process>,
    hosts: Hosts,
    order: Order,
    has_entries: bool,
}

impl Journal {
    pub fn of_export(lines: Lines, options: &Options, hosts: Hosts) -> Self {
        Self {
            lines,
            parser: JournalParser::new(options.uid_of),
            process: None,
            hosts,
            order: Order::default(),
            has_entries: false,
        }
    }

    pub fn of_command(
        mut command: Command,
        file: Option<OnDisk>,
        options: &Options,
        hosts: Hosts,
    ) -> io::Result<Self> {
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
            process: Some(Process {
                child,
                complaint,
                _file: file,
            }),
            ..Self::of_export(Lines::new(Box::new(output)), options, hosts)
        })
    }
}

impl Reader for Journal {
    fn step(&mut self, records: &mut Vec<Record>, report: &mut SourceReport) -> io::Result<bool> {
        let Some(line) = self.lines.next()? else {
            records.append(&mut self.parser.finish());
            self.order.finish(report);
            match &mut self.process {
                Some(process) => process.finish(report)?,
                None if !self.has_entries => {
                    return Err(invalid(
                        "no line is a whole journal entry: export the journal with `journalctl -o json`",
                    ));
                }
                None if report.auth_lines == 0 && !self.hosts.left_some_out() => {
                    return Err(no_history(
                        "no journal entry from sshd, login, sudo, su or PAM",
                    ));
                }
                None => {}
            }
            return Ok(false);
        };
        report.lines = line.number;
        let entry = Fields::parse(without_framing(line.text)).and_then(|fields| {
            if !self.hosts.admit(fields.host()) {
                return Ok(Default::default());
            }
            self.order.note(fields.microseconds()?);
            self.parser.interpret(fields)
        });
        match entry {
            Ok(mut entry) => {
                self.has_entries = true;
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

    fn undecided_since(&self) -> Option<i64> {
        self.parser.undecided_since()
    }

    fn decide(&mut self, records: &mut Vec<Record>) {
        records.append(&mut self.parser.finish());
    }

    fn hosts(&self) -> Option<&Hosts> {
        Some(&self.hosts)
    }
}

/// What `-o json-seq` and `-o json-sse` put before each entry.
pub(super) fn without_framing(line: &[u8]) -> &[u8] {
    (line.strip_prefix(b"\x1e").or(line.strip_prefix(b"data: "))).unwrap_or(line)
}

struct Process {
    child: Child,
    complaint: Option<JoinHandle<String>>,
    _file: Option<OnDisk>,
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
