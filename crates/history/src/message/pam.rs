//! Lines that PAM modules write under the name of the program that loaded them.

use super::entry::{Message, Program};
use super::interpreter::{Interpreter, Understood, Unrecognised};
use super::pam_line::{Attempt, Line, Outcome, outcome};
use crate::record::{Kind, Method, Place, Tool};

impl Interpreter {
    pub(super) fn pam(&mut self, message: &Message, line: &Line) -> Understood {
        if let Some(rest) = line.text.strip_prefix("session ") {
            return self.session(message, line, rest);
        }
        if let Some(user) = line.text.strip_prefix("password changed for ") {
            self.emit(message, user, Kind::PasswordChanged);
            return Ok(());
        }
        match message.program {
            Program::Sshd if self.sshd_logs_results => return Ok(()),
            Program::Login => {
                self.note_unanswered_login(message, line.text);
                return Ok(());
            }
            Program::Accounts | Program::Other => return Ok(()),
            Program::Elevation(Tool::Sudo) => self.note_cancelled_prompt(message, line.text),
            _ => {}
        }
        let Some((outcome, fields)) = outcome(line.text) else {
            return Ok(());
        };
        let attempt = Attempt::parse(fields).ok_or(Unrecognised)?;
        match message.program {
            Program::Elevation(tool) => self.elevation(message, tool, line, &attempt, outcome),
            _ => self.login_attempt(message, line, &attempt, outcome),
        }
        Ok(())
    }

    fn login_attempt(&mut self, message: &Message, line: &Line, attempt: &Attempt, how: Outcome) {
        let from = match (message.program, attempt.rhost) {
            (Program::DisplayManager, "") => Place::Local,
            (_, host) => Place::from_remote_host(host),
        };
        let kind = Kind::WrongPassword {
            from,
            unknown_account: attempt.user.is_empty(),
        };
        let record = message.record(attempt.user, kind);
        let (pending, records) = (&mut self.pending, &mut self.records);
        let attempts = match how {
            Outcome::Failure => message.repeats,
            Outcome::MoreFailures(more) => more,
            Outcome::Success => {
                pending.module_succeeded(message, line.module, attempt.user, records);
                0
            }
        };
        for _ in 0..attempts {
            pending.fail(message, line.module, record.clone(), records);
        }
    }

    fn session(&mut self, message: &Message, line: &Line, text: &str) -> Understood {
        let local = |service| Kind::Login {
            from: Place::Local,
            method: Method::Password,
            service,
        };
        let login = match (message.program, line.service) {
            (Program::Sshd, _) | (Program::Login, "remote") => Kind::bare_login(Place::Unknown),
            (Program::Login, _) => local("login"),
            (Program::DisplayManager, "gdm-password") => local("gdm-password"),
            (Program::DisplayManager, "lightdm") => local("lightdm"),
            (Program::DisplayManager, "sddm") => local("sddm"),
            (Program::Elevation(Tool::Su), _) => {
                let opened = text.strip_prefix("opened for user ");
                if let Some((target, by)) = opened.and_then(|rest| rest.rsplit_once(" by ")) {
                    self.elevation_succeeded(message, without_uid(by), Some(without_uid(target)));
                }
                return Ok(());
            }
            _ => return Ok(()),
        };
        if line.module != "unix" {
            return Ok(());
        }
        if let Some(user) = text.strip_prefix("closed for user ") {
            self.emit(message, user, Kind::Logout);
        } else if message.program != Program::Sshd
            || (message.old_pam_tag && !self.sshd_logs_results)
        {
            let opened = text.strip_prefix("opened for user ").ok_or(Unrecognised)?;
            let user = without_uid(opened.rsplit_once(" by ").ok_or(Unrecognised)?.0);
            self.pending.stack_succeeded(message, user);
            self.emit(message, user, login);
        }
        Ok(())
    }
}

fn without_uid(user: &str) -> &str {
    user.rsplit_once("(uid=").map_or(user, |(name, _)| name)
}
