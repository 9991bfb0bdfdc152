//! auth.log, secure and their like.

use std::borrow::Cow;
use std::io;

use super::clock::Clock;
use super::hosts::Hosts;
use super::lines::Lines;
use super::order::Order;
use super::sender::{Heading, Sender, Senders};
use super::{Reader, invalid, no_history, unreadable};
use crate::limits::REPEATS;
use crate::message::{
    Interpreter, Message, PamTag, Program, count, is_pam_session, resembles_sshd_result,
};
use crate::record::Record;
use crate::report::SourceReport;

/// A line can stand for a thousand records, so this also bounds what one step yields.
const LINES_PER_STEP: usize = 32;

pub(super) struct Syslog {
    lines: Lines,
    senders: Senders,
    parser: Parser,
    order: Order,
    /// Why the first line that has a known cause could not be read.
    cause: Option<String>,
    /// The same for a line that only mentions sshd or sudo, should no line prove to be theirs.
    odd_header: Option<String>,
}

impl Syslog {
    pub fn new(lines: Lines, clock: Clock, hosts: Hosts) -> Self {
        let parser = Parser {
            interpreter: Interpreter::default(),
            previous: None,
            previous_text: String::new(),
        };
        Self {
            lines,
            senders: Senders::new(clock, hosts),
            parser,
            order: Order::default(),
            cause: None,
            odd_header: None,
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
        let (is_read, has_header) = match heading {
            Heading::From(sender, message) => {
                self.order.note(sender.time);
                let read = self.parser.line(sender, line.text, message, report);
                (read.is_some(), sender.is_named)
            }
            Heading::OtherHost => (true, true),
            Heading::ImpossibleTime => (false, true),
            // journalctl puts notes such as "-- Boot … --" between its lines.
            Heading::Missing if line.text.is_empty() || line.text.starts_with(b"-- ") => {
                return Ok(true);
            }
            Heading::Missing => {
                self.parser.previous = None;
                (false, false)
            }
        };
        let is_junk = heading == Heading::Missing;
        if !is_read {
            report.note_unrecognised(line.text);
            if !has_header && self.cause.is_none() {
                self.cause = unreadable::line(line.text);
            }
        }
        if report.auth_lines == 0 && self.odd_header.is_none() {
            self.odd_header = unreadable::unknown_header(line.text);
        }
        if !is_junk {
            self.lines.reset_junk();
        }
        Ok(true)
    }

    fn finish(&mut self, report: &mut SourceReport) -> io::Result<()> {
        self.parser.interpreter.finish();
        if self.senders.clock.saw_impossible_leap_day {
            report.warn("29 February in a year without one was read as 1 March: check the year");
        }
        if let Some(zone) = &self.senders.other_zone {
            report.warn(format!(
                "its times are in {zone}, but were read in another zone: set TZ"
            ));
        }
        self.order.finish(report);
        if report.auth_lines == 0 && !self.senders.hosts.left_some_out() {
            let cause = self.cause.take().or(self.odd_header.take());
            let nothing = || no_history("a log with no line from sshd, login, sudo, su or PAM");
            return Err(cause.map_or_else(nothing, invalid));
        }
        if let Some(cause) = &self.cause {
            report.warn(format!("a part is not read: {cause}"));
        }
        Ok(())
    }
}

impl Reader for Syslog {
    fn step(&mut self, records: &mut Vec<Record>, report: &mut SourceReport) -> io::Result<bool> {
        let mut read = Ok(true);
        for _ in 0..LINES_PER_STEP {
            read = self.next_line(report);
            if !matches!(read, Ok(true)) || self.undecided_since().is_some() {
                break;
            }
        }
        records.append(&mut self.parser.interpreter.records);
        read
    }

    fn undecided_since(&self) -> Option<i64> {
        self.parser.interpreter.undecided_since()
    }

    fn decide(&mut self, records: &mut Vec<Record>) {
        self.parser.interpreter.finish();
        records.append(&mut self.parser.interpreter.records);
    }

    fn hosts(&self) -> Option<&Hosts> {
        Some(&self.senders.hosts)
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
        let program = match sender.program {
            Program::Other if sender.is_unit => Program::in_unit(message),
            Program::Other if sender.is_named => Program::of_other(sender.pam_tag, message),
            known => known,
        };
        if program == Program::Other && sender.is_named && !is_repeat(message) {
            self.previous = None;
            let suspect = sender.resembles_sshd || resembles_sshd_result(message);
            report.auth_lines += u64::from(suspect || sender.is_auth_noise);
            return (!suspect).then_some(());
        }
        let is_noise = match program {
            Program::Sshd if sender.pam_tag == PamTag::None => {
                (self.interpreter).skip_sshd_noise(sender.time, sender.pid, message)
            }
            Program::Service => {
                is_pam_session(message) && self.interpreter.undecided_since().is_none()
            }
            _ => false,
        };
        if is_noise {
            self.previous = None;
            report.auth_lines += 1;
            return Some(());
        }
        // A whole line is long enough for the fast check, and many a message is not.
        let text = (simdutf8::basic::from_utf8(line).ok())
            .and_then(|line| line.get(line.len() - message.len()..))
            .map_or_else(|| String::from_utf8_lossy(message), Cow::Borrowed);
        self.message(sender, program, &text, report)
    }

    fn message(
        &mut self,
        sender: &Sender,
        mut program: Program,
        text: &str,
        report: &mut SourceReport,
    ) -> Option<()> {
        let (time, pid) = (sender.time, sender.pid);
        if let Some(rest) = text.strip_prefix("last message repeated ") {
            let repeats = repeats(rest.split_once(" time")?.0, report)?;
            let by = sender.is_named.then_some((program, pid));
            return self.repeat_previous(time, repeats, by);
        }
        if !sender.is_named {
            self.previous = None;
            return (!unreadable::mentions_auth(text.as_bytes())).then_some(());
        }
        let (text, repeats) = match text.strip_prefix("message repeated ") {
            Some(rest) => {
                let (times, rest) = rest.split_once(" times: [")?;
                (rest.strip_suffix(']')?.trim(), repeats(times, report)?)
            }
            None => (text, 1),
        };
        if program == Program::Other {
            program = Program::of_other(sender.pam_tag, text.as_bytes());
        }
        report.auth_lines += u64::from(program != Program::Other);
        let message = Message {
            time,
            program,
            pid,
            pam_tag: sender.pam_tag,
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
        by: Option<(Program, Option<u32>)>,
    ) -> Option<()> {
        let same_sender = |last: &Message| match by {
            Some((Program::Other, pid)) => (Program::Service, pid) == (last.program, last.pid),
            by => by.is_none_or(|by| by == (last.program, last.pid)),
        };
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

/// Whether syslog may have folded a PAM module's line into this one.
fn is_repeat(message: &[u8]) -> bool {
    message.starts_with(b"last message repeated ")
        || (message.starts_with(b"message repeated ")
            && memchr::memmem::find(message, b": [ pam_").is_some())
}

fn repeats(digits: &str, report: &mut SourceReport) -> Option<u32> {
    let repeats = count(digits).filter(|repeats| *repeats > 0)?;
    if repeats == REPEATS {
        report.warn(format!("a repeated message counts at most {REPEATS} times"));
    }
    Some(repeats)
}
