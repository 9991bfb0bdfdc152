//! The meaning of log messages, shared by syslog text and the journal.
//!
//! Names in messages are chosen by strangers. So every pattern starts at the message's first byte,
//! and a field that follows a name is found from the message's end.

mod accounts;
mod console;
mod elevation;
mod pam;
mod sshd;
mod unsettled;

use crate::limits::{NAME_BYTES, REPEATS};
use crate::recent::Recent;
use crate::record::{Kind, Record, Tool};
use unsettled::Unsettled;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Program {
    Sshd,
    Login,
    DisplayManager,
    Elevation(Tool),
    Accounts,
    Other,
}

impl Program {
    pub fn named(name: &[u8]) -> Self {
        match name {
            b"sshd" | b"sshd-session" | b"sshd-auth" => Self::Sshd,
            b"login" => Self::Login,
            b"gdm-password]"
            | b"gdm-session-wor"
            | b"gdm-session-worker"
            | b"lightdm"
            | b"sddm-helper" => Self::DisplayManager,
            b"sudo" | b"sudo-rs" => Self::Elevation(Tool::Sudo),
            b"su" | b"su-rs" => Self::Elevation(Tool::Su),
            b"passwd" | b"chpasswd" | b"useradd" | b"userdel" | b"usermod" => Self::Accounts,
            _ => Self::Other,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Message<'a> {
    pub time: i64,
    pub program: Program,
    pub pid: Option<u32>,
    /// The tag was `program(pam_unix)`, as it was before Linux-PAM 0.99.
    pub old_pam_tag: bool,
    pub text: &'a str,
    /// How many times it was said.
    pub repeats: u32,
}

impl Message<'_> {
    fn record(&self, user: &str, kind: Kind) -> Record {
        Record {
            time: self.time,
            user: name(user),
            pid: self.pid,
            kind,
        }
    }
}

pub(crate) fn name(text: &str) -> String {
    let fits = |end: &usize| text.is_char_boundary(*end);
    let end = (0..=text.len().min(NAME_BYTES)).rev().find(fits);
    text[..end.unwrap_or(0)].to_owned()
}

/// As `split_once`, which takes longer to set out than to find an ASCII byte this near.
fn split_at_byte(text: &str, byte: u8) -> Option<(&str, &str)> {
    let at = text.bytes().position(|other| other == byte)?;
    Some((text.get(..at)?, text.get(at + 1..)?))
}

/// A decimal count of attempts, capped.
pub(crate) fn count(digits: &str) -> Option<u32> {
    is_number(digits).then(|| digits.parse().map_or(REPEATS, |n: u32| n.min(REPEATS)))
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The message may tell of a login, but is in no known form.
pub(crate) struct Unrecognised;

type Understood = Result<(), Unrecognised>;

/// Whether a program that we do not know may be sshd after another renaming, or do its work.
pub(crate) fn resembles_sshd(program: &[u8]) -> bool {
    program.starts_with(b"sshd") || program == b"dropbear"
}

/// Whether a program that we do not know speaks like sshd.
pub(crate) fn resembles_a_verdict(text: &[u8]) -> bool {
    const VERDICTS: [&[u8]; 5] = [
        b"Accepted password for ",
        b"Accepted publickey for ",
        b"Accepted keyboard-interactive",
        b"Failed password for ",
        b"Failed keyboard-interactive",
    ];
    VERDICTS.iter().any(|verdict| text.starts_with(verdict))
}

/// Turns one source's messages into records, remembering enough to count each attempt once.
#[derive(Default)]
pub(crate) struct Interpreter {
    /// Records for the caller to take. Some come a few seconds out of order.
    pub records: Vec<Record>,
    unsettled: Unsettled,
    connections: Recent<Option<u32>, sshd::Connection>,
    /// sshd gives its own verdicts in this source, so PAM's lines add nothing to them.
    sshd_gives_verdicts: bool,
    /// The `login` processes whose last prompt got no answer.
    unanswered_logins: Recent<Option<u32>, i64>,
    prompts: Recent<String, elevation::Prompts>,
    /// When a user last gave sudo, or su for a target, a wrong password.
    wrong_elevations: Recent<(String, Option<String>), i64>,
}

impl Interpreter {
    pub fn interpret(&mut self, message: &Message) -> Understood {
        self.unsettled.settle(message.time, &mut self.records);
        if let Some(line) = pam::Line::parse(message) {
            return self.pam(message, &line);
        }
        match message.program {
            Program::Sshd => self.sshd(message),
            Program::Login => self.console(message),
            Program::Elevation(Tool::Sudo) => self.sudo(message),
            Program::Accounts => self.accounts(message),
            // su's own "FAILED SU" also follows a cancelled prompt or a refusal for low trust.
            Program::Elevation(Tool::Su) | Program::DisplayManager | Program::Other => Ok(()),
        }
    }

    /// Ends the wait for lines that could have overturned a failure.
    pub fn finish(&mut self) {
        self.unsettled.settle(i64::MAX, &mut self.records);
    }

    fn emit(&mut self, message: &Message, user: &str, kind: Kind) {
        self.records.push(message.record(user, kind));
    }

    fn emit_each_repeat(&mut self, message: &Message, user: &str, kind: Kind) {
        let record = message.record(user, kind);
        (self.records).extend(std::iter::repeat_n(record, message.repeats as usize));
    }
}
