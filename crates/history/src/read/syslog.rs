//! auth.log, secure and their like.

use std::borrow::Cow;
use std::io;

use super::clock::Clock;
use super::lines::Lines;
use super::sender::{Heading, Sender, Senders};
use super::{Reader, no_history};
use crate::limits::REPEATS;
use crate::message::{Interpreter, Message, Program, count, resembles_sshd_result};
use crate::record::Record;
use crate::report::SourceReport;

/// A line can stand for a thousand records, so this also bounds what one step yields.
const LINES_PER_STEP: usize = 32;

pub(super) struct Syslog {
    lines: Lines,
    senders: Senders,
    parser: Parser,
}

impl Syslog {
    pub fn new(lines: Lines, clock: Clock) -> Self {
        let parser = Parser {
            interpreter: Interpreter::default(),
            previous: None,
            previous_text: String::new(),
        };
        Self {
            lines,
            senders: Senders::new(clock),
            parser,
        }
    }

    /// False at the end.
    fn next_line(&mut self, report: &mut SourceReport) -> io::Result<bool> {
        let Some(line) = self.lines.next()? else {
            return self.finish(report).map(|()| false);
        };
        report.lines = line.number;
        let heading = if line.too_long {
            Heading::Missing
        } else {
            self.senders.read(line.text)
        };
        match heading {
            Heading::From(sender, message) => {
                if self
                    .parser
                    .line(sender, line.text, message, report)
                    .is_none()
                {
                    report.note_unrecognised(line.text);
                }
                self.lines.reset_junk();
            }
            Heading::ImpossibleTime => {
                report.note_unrecognised(line.text);
                self.lines.reset_junk();
            }
            // journalctl puts notes such as "-- Boot … --" between its lines.
            Heading::Missing if line.text.is_empty() || line.text.starts_with(b"-- ") => {}
            Heading::Missing => {
                self.parser.previous = None;
                report.note_unrecognised(line.text);
            }
        }
        Ok(true)
    }

    fn finish(&mut self, report: &mut SourceReport) -> io::Result<()> {
        self.parser.interpreter.finish();
        if self.senders.clock.saw_impossible_leap_day {
            report.warn("29 February in a year without one was read as 1 March: check the year");
        }
        if report.auth_lines == 0 {
            return Err(no_history(
                "a log with no line from sshd, login, sudo, su or PAM",
            ));
        }
        Ok(())
    }
}

impl Reader for Syslog {
    fn step(&mut self, records: &mut Vec<Record>, report: &mut SourceReport) -> io::Result<bool> {
        let mut read = Ok(true);
        for _ in 0..LINES_PER_STEP {
            read = self.next_line(report);
            if !matches!(read, Ok(true)) {
                break;
            }
        }
        records.append(&mut self.parser.interpreter.records);
        read
    }
}

struct Parser {
    interpreter: Interpreter,
    /// What "last message repeated" would refer to.
    previous: Option<Message<'static>>,
    previous_text: String,
}

impl Parser {
    /// Returns `None` for a line that is not understood. `message` is the end of `line`.
    fn line(
        &mut self,
        sender: &Sender,
        line: &[u8],
        message: &[u8],
        report: &mut SourceReport,
    ) -> Option<()> {
        if sender.program == Program::Other && sender.is_named {
            self.previous = None;
            let suspect = sender.resembles_sshd || resembles_sshd_result(message);
            let is_pam = sender.old_pam_tag || message.starts_with(b"pam_");
            report.auth_lines += u64::from(suspect || is_pam || sender.is_auth_noise);
            return (!suspect).then_some(());
        }
        if sender.program == Program::Sshd
            && !sender.old_pam_tag
            && self.interpreter.skip_sshd_noise(sender.time, message)
        {
            self.previous = None;
            report.auth_lines += 1;
            return Some(());
        }
        // A whole line is long enough for the fast check, and many a message is not.
        let text = (simdutf8::basic::from_utf8(line).ok())
            .and_then(|line| line.get(line.len() - message.len()..))
            .map_or_else(|| String::from_utf8_lossy(message), Cow::Borrowed);
        self.message(sender, &text, report)
    }

    fn message(&mut self, sender: &Sender, text: &str, report: &mut SourceReport) -> Option<()> {
        let (time, program, pid) = (sender.time, sender.program, sender.pid);
        if let Some(rest) = text.strip_prefix("last message repeated ") {
            let repeats = repeats(rest.split_once(" time")?.0, report)?;
            return self.repeat_previous(time, repeats, program, pid);
        }
        if program == Program::Other {
            self.previous = None;
            let tagless_result = text.contains("Accepted ") || text.contains("Failed password");
            return (!tagless_result).then_some(());
        }
        report.auth_lines += 1;
        let (text, repeats) = match text.strip_prefix("message repeated ") {
            Some(rest) => {
                let (times, rest) = rest.split_once(" times: [")?;
                (rest.strip_suffix(']')?.trim(), repeats(times, report)?)
            }
            None => (text, 1),
        };
        let message = Message {
            time,
            program,
            pid,
            old_pam_tag: sender.old_pam_tag,
            text: "",
            repeats,
        };
        self.previous = Some(message);
        text.clone_into(&mut self.previous_text);
        self.interpreter
            .interpret(&Message { text, ..message })
            .ok()
    }

    fn repeat_previous(
        &mut self,
        time: i64,
        repeats: u32,
        by: Program,
        pid: Option<u32>,
    ) -> Option<()> {
        let same_sender =
            |last: &Message| by == Program::Other || (by, pid) == (last.program, last.pid);
        let Some(previous) = self.previous.filter(same_sender) else {
            return Some(());
        };
        let message = Message {
            time,
            repeats,
            text: &self.previous_text,
            ..previous
        };
        self.interpreter.interpret(&message).ok()
    }
}

fn repeats(digits: &str, report: &mut SourceReport) -> Option<u32> {
    let repeats = count(digits).filter(|repeats| *repeats > 0)?;
    if repeats == REPEATS {
        report.warn(format!("a repeated message counts at most {REPEATS} times"));
    }
    Some(repeats)
}
