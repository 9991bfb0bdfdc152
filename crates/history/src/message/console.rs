//! Wrong passwords at `login`, in the words of shadow, util-linux and BusyBox.

use super::entry::Message;
use super::interpreter::{Interpreter, Understood, Unrecognised};
use crate::record::{Kind, Place};

/// The longest delay between a failure and `login`'s line about it.
const FAIL_DELAY_SECONDS: u64 = 10;

impl Interpreter {
    /// `login` calls it a failed login when its prompt meets the end of input.
    pub(super) fn note_unanswered_login(&mut self, message: &Message, text: &str) {
        if text == "cannot determine user name"
            || text.starts_with("auth could not identify password")
        {
            self.unanswered_logins.insert(message.pid, message.time);
        }
    }

    pub(super) fn console(&mut self, message: &Message) -> Understood {
        if let Some(rest) = message.text.strip_prefix("invalid password for ") {
            let (user, place) = rest.rsplit_once(" on ").ok_or(Unrecognised)?;
            return self.failed_login(message, unquoted(user), place, false);
        }
        let Some(rest) = message.text.strip_prefix("FAILED LOGIN ") else {
            return Ok(());
        };
        let unanswered = self.unanswered_logins.remove(&message.pid);
        if unanswered.is_some_and(|time| time.abs_diff(message.time) <= FAIL_DELAY_SECONDS) {
            return Ok(());
        }
        let (place, rest) = rest.split_once(" FOR ").ok_or(Unrecognised)?;
        let (user, reason) = rest.rsplit_once(", ").ok_or(Unrecognised)?;
        let not_known = reason.starts_with("User not known");
        if reason != "Authentication failure" && !not_known {
            return Ok(());
        }
        self.failed_login(message, unquoted(user), place, not_known)
    }

    fn failed_login(
        &mut self,
        message: &Message,
        user: &str,
        place: &str,
        not_known: bool,
    ) -> Understood {
        let kind = Kind::WrongPassword {
            from: place_of(place).ok_or(Unrecognised)?,
            unknown_account: not_known || matches!(user, "UNKNOWN" | "(unknown)"),
        };
        self.emit_each_repeat(message, user, kind);
        Ok(())
    }
}

/// `(1) on '/dev/tty1'`, `(1) on '/dev/pts/0' from 'HOST'` or `1 FROM TTY-OR-HOST`.
fn place_of(text: &str) -> Option<Place> {
    let last = unquoted(text.rsplit(' ').next()?);
    let is_terminal = ["/dev/", "tty", "pts/", "hvc", "console", "(null)"]
        .iter()
        .any(|start| last.starts_with(start));
    Some(if is_terminal {
        Place::Local
    } else {
        Place::from_remote_host(last)
    })
}

fn unquoted(text: &str) -> &str {
    let inner = text.strip_prefix(['\'', '`']);
    inner
        .and_then(|text| text.strip_suffix('\''))
        .unwrap_or(text)
}
