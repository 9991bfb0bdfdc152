//! Journal entries, believed only as far as the fields that journald itself sets bear them out.

use std::io;
use std::process::{Command, Stdio};

use serde::Deserialize;
use serde_json::Value;

use super::invalid;
use crate::limits::LAST_TIME;
use crate::message::{
    Interpreter, Message, PamTag, Program, resembles_sshd, resembles_sshd_result,
};
use crate::record::{Kind, Record};
use crate::source::UidOf;

/// Directories that only root can put a program in.
const SYSTEM_DIRECTORIES: [&str; 6] = [
    "/usr/bin/",
    "/usr/sbin/",
    "/usr/lib/",
    "/usr/libexec/",
    "/bin/",
    "/sbin/",
];

/// `journalctl`, set to print the auth entries for a [`JournalParser`]. A follower adds
/// `--follow` and `--after-cursor`.
pub fn journalctl() -> Command {
    let mut command = Command::new("journalctl");
    command
        .args(["--output=json", "--all", "--quiet", "--no-pager"])
        .arg("--output-fields=MESSAGE,SYSLOG_IDENTIFIER,_UID,_PID,_COMM,_EXE,_HOSTNAME")
        .args(["SYSLOG_FACILITY=4", "SYSLOG_FACILITY=10"])
        .env("SYSTEMD_COLORS", "0")
        .stdin(Stdio::null())
        .stdout(Stdio::piped());
    command
}

/// A field is a string, an array of bytes, an array of either, or null.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Fields {
    #[serde(rename = "__CURSOR")]
    cursor: Option<String>,
    #[serde(rename = "__REALTIME_TIMESTAMP")]
    microseconds: Value,
    #[serde(rename = "_UID")]
    uid: Value,
    #[serde(rename = "_PID")]
    pid: Value,
    #[serde(rename = "_COMM")]
    comm: Value,
    #[serde(rename = "_EXE")]
    exe: Value,
    #[serde(rename = "SYSLOG_IDENTIFIER")]
    identifier: Value,
    #[serde(rename = "MESSAGE")]
    message: Value,
    #[serde(rename = "_HOSTNAME")]
    host: Value,
}

impl Fields {
    pub fn parse(json: &[u8]) -> io::Result<Self> {
        Ok(serde_json::from_str(&String::from_utf8_lossy(json))?)
    }

    pub fn host(&self) -> &[u8] {
        self.host.as_str().unwrap_or("").as_bytes()
    }

    pub fn microseconds(&self) -> io::Result<i64> {
        number(&self.microseconds)
            .filter(|time| time / 1_000_000 < LAST_TIME)
            .ok_or_else(|| invalid("a journal entry without __REALTIME_TIMESTAMP"))
    }
}

fn number<T: TryFrom<u64>>(field: &Value) -> Option<T> {
    let number = field.as_u64().or_else(|| field.as_str()?.parse().ok())?;
    number.try_into().ok()
}

fn text(field: Value) -> String {
    match field {
        Value::String(text) => text,
        Value::Array(items) => {
            let bytes: Vec<u8> = items.iter().filter_map(number).collect();
            String::from_utf8_lossy(&bytes).into_owned()
        }
        _ => String::new(),
    }
}

#[derive(Debug, Default)]
pub struct JournalEntry {
    pub cursor: Option<String>,
    /// What this entry tells, and any earlier failure that is final by its time.
    pub records: Vec<Record>,
    pub is_auth: bool,
    pub unrecognised: bool,
    /// It would have given a record, but the trusted fields do not bear out its sender.
    pub untrusted: bool,
    /// Its message, for a report.
    pub message: String,
}

/// Parses the lines of `journalctl -o json`, in order.
pub struct JournalParser {
    uid_of: Option<UidOf>,
    interpreter: Interpreter,
}

impl JournalParser {
    /// sudo, su and passwd log under their invoker's uid, and a user who logs and then executes one
    /// of them can pass for it. With `uid_of`, such an entry counts only against its own sender.
    pub fn new(uid_of: Option<UidOf>) -> Self {
        Self {
            uid_of,
            interpreter: Interpreter::default(),
        }
    }

    pub fn parse(&mut self, json: &[u8]) -> io::Result<JournalEntry> {
        self.interpret(Fields::parse(json)?)
    }

    pub(super) fn undecided_since(&self) -> Option<i64> {
        self.interpreter.undecided_since()
    }

    pub(super) fn interpret(&mut self, mut fields: Fields) -> io::Result<JournalEntry> {
        let microseconds = fields.microseconds()?;
        let mut entry = JournalEntry {
            cursor: fields.cursor.take(),
            message: text(fields.message.take()),
            ..JournalEntry::default()
        };
        let (claimed, pam_tag) = PamTag::split(fields.identifier.as_str().unwrap_or("").as_bytes());
        let claimed_program = match Program::named(claimed) {
            Program::Other => Program::of_other(pam_tag, entry.message.as_bytes()),
            known => known,
        };
        let sender = self.sender(&fields, claimed_program);
        let message = Message {
            time: microseconds / 1_000_000,
            program: sender
                .as_ref()
                .map_or(claimed_program, |sender| sender.program),
            pid: number(&fields.pid),
            pam_tag,
            text: entry.message.trim(),
            repeats: 1,
        };
        if message.program == Program::Other {
            entry.unrecognised =
                resembles_sshd(claimed) || resembles_sshd_result(message.text.as_bytes());
            entry.is_auth = entry.unrecognised;
            return Ok(entry);
        }
        entry.is_auth = true;
        let Some(sender) = sender.filter(|sender| self.may_say(sender, &message)) else {
            let (understood, records) = meaning_alone(&message);
            entry.untrusted = !records.is_empty();
            entry.unrecognised = !understood && message.text.starts_with("pam_");
            return Ok(entry);
        };
        // The module logs from inside sshd, which the trusted fields then name as the sender.
        entry.unrecognised =
            self.interpreter.interpret(&message).is_err() && claimed != b"pam_tarbac";
        entry.records.append(&mut self.interpreter.records);
        // This one depends on earlier entries, so `may_say` could not foresee it.
        entry.records.retain(|record| {
            !matches!(record.kind, Kind::RightElevationPassword { .. })
                || (sender.named && self.is_about(&sender, record))
        });
        Ok(entry)
    }

    /// The failures that were still waiting for a later module to overturn them.
    pub fn finish(&mut self) -> Vec<Record> {
        self.interpreter.finish();
        std::mem::take(&mut self.interpreter.records)
    }

    fn sender(&self, fields: &Fields, claimed: Program) -> Option<Sender> {
        let uid = number(&fields.uid)?;
        let installed = |exe: &&str| SYSTEM_DIRECTORIES.iter().any(|dir| exe.starts_with(dir));
        let exe = fields
            .exe
            .as_str()
            .map(|exe| exe.trim_end_matches(" (deleted)"));
        let name = match (uid, exe) {
            (0, _) => fields.comm.as_str().or(exe),
            (_, Some(_)) => Some(exe.filter(installed)?),
            (_, None) => None,
        };
        // journald cannot name a process that has already ended.
        let program = match name {
            Some(name) => Program::named(name.rsplit('/').next()?.as_bytes()),
            None if uid == 0 => claimed,
            None => match fields.comm.as_str() {
                Some(comm) => Program::named(comm.as_bytes()),
                None => self.uid_of.map(|_| claimed)?,
            },
        };
        let program = match (program, claimed) {
            (Program::Other, Program::Service) => claimed,
            _ => program,
        };
        let sender = Sender {
            uid,
            program,
            named: name.is_some(),
        };
        let possible = match program {
            Program::Other => false,
            Program::Elevation(_) | Program::Accounts => true,
            Program::Sshd | Program::Login | Program::DisplayManager | Program::Service => uid == 0,
        };
        possible.then_some(sender)
    }

    fn is_about(&self, sender: &Sender, record: &Record) -> bool {
        self.uid_of
            .is_none_or(|uid_of| uid_of(&record.user) == Some(sender.uid))
    }

    /// Judges a message by what it would mean on its own, before it can touch any state.
    fn may_say(&self, sender: &Sender, message: &Message) -> bool {
        if sender.uid == 0 && sender.named {
            return true;
        }
        meaning_alone(message).1.iter().all(|record| {
            let own = || self.is_about(sender, record);
            match record.kind {
                Kind::Login { .. } => false,
                _ if sender.uid == 0 => true,
                Kind::WrongElevationPassword { .. } | Kind::SudoersRefusal { .. } => own(),
                Kind::PasswordChanged => sender.named && own(),
                _ => false,
            }
        })
    }
}

/// Whether it is understood, and its records.
fn meaning_alone(message: &Message) -> (bool, Vec<Record>) {
    let mut interpreter = Interpreter::default();
    let understood = interpreter.interpret(message).is_ok();
    interpreter.finish();
    (understood, interpreter.records)
}

struct Sender {
    uid: u32,
    program: Program,
    /// journald named the program; otherwise the name is only what it claims.
    named: bool,
}
