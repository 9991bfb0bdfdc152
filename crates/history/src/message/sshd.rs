//! OpenSSH's results: Accepted, Partial and Failed.

use memchr::memchr_iter;

use super::addresses::{CONNECTION_SECONDS, address_in};
use super::entry::Message;
use super::escapes::unvis_name;
use super::fields::{is_number, split_at_byte};
use super::interpreter::{Connection, Interpreter, Understood, Unrecognised};
use super::{routine, ssh_key};
use crate::record::{Kind, Method, Place, Record};

/// Whether a program that we do not know may be sshd after another renaming, or do its work.
pub(crate) fn resembles_sshd(program: &[u8]) -> bool {
    program.starts_with(b"sshd") || program == b"dropbear"
}

/// Whether a program that we do not know speaks like sshd.
pub(crate) fn resembles_sshd_result(text: &[u8]) -> bool {
    const RESULTS: [&[u8]; 5] = [
        b"Accepted password for ",
        b"Accepted publickey for ",
        b"Accepted keyboard-interactive",
        b"Failed password for ",
        b"Failed keyboard-interactive",
    ];
    RESULTS.iter().any(|result| text.starts_with(result))
}

impl Interpreter {
    /// Whether this is one of the lines that fill an exposed host's log and tell nothing. If so it
    /// has been taken, at a fraction of what [`Interpreter::interpret`] would cost.
    pub fn skip_sshd_noise(&mut self, time: i64, pid: Option<u32>, text: &[u8]) -> bool {
        let tells_nothing = match text.strip_prefix(b"pam_unix(sshd:auth): ") {
            Some(rest) => {
                rest.starts_with(b"check pass")
                    || (self.sshd_logs_results && rest.starts_with(b"authentication failure"))
            }
            None => {
                text.starts_with(b"Connection ")
                    || text.starts_with(b"Invalid user ")
                    || text.starts_with(b"Disconnect")
                    || text.starts_with(b"Received ")
            }
        };
        if tells_nothing {
            self.flush_expired(time);
            self.note_address(time, pid, text);
        }
        tells_nothing
    }

    pub(super) fn sshd(&mut self, message: &Message) -> Understood {
        if let Some(refusal) = message.text.strip_prefix("error: PAM: ") {
            return self.pam_refusal(message, refusal);
        }
        let after = |result| Some((result, message.text.strip_prefix(result)?));
        if let Some((result, rest)) = ["Failed ", "Accepted ", "Partial "]
            .into_iter()
            .find_map(after)
            && let Some((method, rest)) = split_at_byte(rest, b' ')
            && let Some(subject) = rest.strip_prefix("for ")
            && method != "google_authenticator"
        {
            return match result {
                "Failed " => self.failed(message, method, subject),
                _ => self.passed(message, method, subject, result == "Accepted "),
            };
        }
        self.note_address(message.time, message.pid, message.text.as_bytes());
        routine::check(routine::SSHD, message.text)
    }

    fn trust_only_sshd_results(&mut self, message: &Message, user: &str) {
        if !std::mem::replace(&mut self.sshd_logs_results, true) {
            (self.pending).leave_to_sshd(message, user, &mut self.records);
        }
    }

    fn note_address(&mut self, time: i64, pid: Option<u32>, text: &[u8]) {
        let Some(pid) = pid else { return };
        if text.starts_with(b"Invalid user ")
            || text.starts_with(b"Connection from ")
            || text.starts_with(b"Postponed keyboard-interactive")
        {
            self.addresses.note_opening(pid, time, text);
        }
        if self.undecided_since().is_some()
            && let Some(place) = address_in(text)
        {
            self.pending.locate(pid, place);
            self.addresses.locate(pid, place, &mut self.records);
        }
    }

    /// One of sshd's results has given the connection's address.
    fn locate(&mut self, message: &Message, place: Place) {
        if let (Some(pid), Place::Address(_)) = (message.pid, place) {
            self.addresses.locate(pid, place, &mut self.records);
        }
    }

    fn passed(&mut self, message: &Message, method: &str, subject: &str, all: bool) -> Understood {
        // Here the name is a real account's, and it is a certificate's ID, at the end, that may lie.
        let (user, rest) = splits_at_from(subject).next().ok_or(Unrecognised)?;
        let endpoint = memchr_iter(b':', rest.as_bytes())
            .find_map(|at| rest[at..].starts_with(": ").then(|| &rest[..at]))
            .filter(|head| head.ends_with("ssh2"));
        let from = place(endpoint.unwrap_or(rest)).ok_or(Unrecognised)?;
        let user = &unvis_name(user);
        self.trust_only_sshd_results(message, user);
        self.locate(message, from);
        let mut method = match method {
            "password" => Method::Password,
            "publickey" | "rsa" => Method::Publickey,
            _ if method.starts_with("keyboard-interactive") => Method::KeyboardInteractive,
            _ => Method::Other,
        };
        let earlier = self.recall(message);
        let key = (endpoint.filter(|_| method == Method::Publickey))
            .and_then(|head| rest.get(head.len() + ": ".len()..))
            .and_then(|named| ssh_key::parse(named, message.text).map(Box::new))
            .or(earlier.key);
        if earlier.passed.is_some_and(|first| first != method) {
            method = Method::Multiple;
        }
        if all {
            let service = "sshd";
            let kind = Kind::Login {
                from,
                method,
                service,
            };
            let record = message.record(user, kind);
            self.records.push(Record { key, ..record });
        } else {
            let connection = Connection {
                passed: Some(method),
                key,
                ..Connection::default()
            };
            self.remember(message, connection);
        }
        Ok(())
    }

    fn failed(&mut self, message: &Message, method: &str, subject: &str) -> Understood {
        // Without a device after the slash, no question was asked.
        let interactive = method.starts_with("keyboard-interactive/");
        if method != "password" && !interactive {
            self.trust_only_sshd_results(message, "");
            return Ok(());
        }
        let (user, endpoint) = splits_at_from(subject).next_back().ok_or(Unrecognised)?;
        let from = place(endpoint).ok_or(Unrecognised)?;
        self.locate(message, from);
        if interactive {
            let mut earlier = self.recall(message);
            let is_told = std::mem::take(&mut earlier.pam_refused);
            if earlier.passed.is_some() {
                self.remember(message, earlier);
            }
            if is_told {
                return Ok(());
            }
        }
        self.wrong_password(message, user, from);
        Ok(())
    }

    fn pam_refusal(&mut self, message: &Message, text: &str) -> Understood {
        // The door's answer to a login that it does not ask. No password was checked.
        if text.starts_with("Permission denied for ") {
            self.note_pam_refusal(message);
            return Ok(());
        }
        let Some(subject) = [
            "Authentication failure for ",
            "User not known to the underlying authentication module for ",
        ]
        .iter()
        .find_map(|start| text.strip_prefix(start)) else {
            return Ok(());
        };
        let (user, host) = splits_at_from(subject).next_back().ok_or(Unrecognised)?;
        self.note_pam_refusal(message);
        self.wrong_password(message, user, Place::from_remote_host(host));
        Ok(())
    }

    fn wrong_password(&mut self, message: &Message, subject: &str, from: Place) {
        let unknown = subject
            .strip_prefix("invalid user ")
            .or_else(|| subject.strip_prefix("illegal user "));
        let user = &unvis_name(unknown.unwrap_or(subject));
        self.trust_only_sshd_results(message, user);
        let from = match from {
            Place::Unknown => self.addresses.of(message).unwrap_or(from),
            known => known,
        };
        let kind = Kind::WrongPassword {
            from,
            unknown_account: unknown.is_some(),
        };
        if from == Place::Unknown && message.pid.is_some() {
            let record = message.record(user, kind);
            (0..message.repeats).for_each(|_| self.addresses.wait(record.clone()));
        } else {
            self.emit_each_repeat(message, user, kind);
        }
    }

    fn note_pam_refusal(&mut self, message: &Message) {
        let mut connection = self.recall(message);
        connection.pam_refused = true;
        self.remember(message, connection);
    }

    fn remember(&mut self, message: &Message, connection: Connection) {
        let time = message.time;
        (self.connections).insert(message.pid, Connection { time, ..connection });
    }

    /// Takes it out of memory.
    fn recall(&mut self, message: &Message) -> Connection {
        (self.connections.remove(&message.pid))
            .filter(|earlier| earlier.time.abs_diff(message.time) <= CONNECTION_SECONDS)
            .unwrap_or_default()
    }
}

/// What comes before and after each " from ". It is found by its `m`, which no address has.
fn splits_at_from(subject: &str) -> impl DoubleEndedIterator<Item = (&str, &str)> {
    memchr_iter(b'm', subject.as_bytes()).filter_map(|at| {
        let (before, after) = subject.split_at(at);
        Some((before.strip_suffix(" fro")?, after.strip_prefix("m ")?))
    })
}

/// `ADDRESS port N ssh2`, and nothing more.
fn place(endpoint: &str) -> Option<Place> {
    let (host, rest) = split_at_byte(endpoint, b' ')?;
    let port = rest.strip_prefix("port ")?;
    is_number(port.strip_suffix(" ssh2").unwrap_or(port)).then(|| Place::from_remote_host(host))
}
