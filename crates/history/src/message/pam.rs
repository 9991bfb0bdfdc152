//! Lines that PAM modules write under the name of the program that loaded them.

use super::entry::{Message, PamTag, Program};
use super::interpreter::{Interpreter, Understood, Unrecognised};
use super::pam_attempt::{Attempt, Outcome};
use super::pam_line::Line;
use super::{routine, services};
use crate::record::{Kind, Method, Place, Tool};

impl Interpreter {
    pub(super) fn pam(&mut self, message: &Message, line: &Line) -> Understood {
        if let Some(rest) = line.text.strip_prefix("session ") {
            return self.session(message, line, rest);
        }
        match message.program {
            Program::Login => self.note_unanswered_login(message, line.text),
            Program::Elevation(Tool::Sudo) => self.note_cancelled_prompt(message, line.text),
            _ => {}
        }
        if let Some(user) = line.text.strip_prefix("password changed for ") {
            if message.program != Program::Service {
                self.emit(message, user, Kind::PasswordChanged);
            }
            return Ok(());
        }
        if message.pam_tag == PamTag::SecondFactor || routine::checks_no_password(line) {
            return Ok(());
        }
        let Some((outcome, said)) = Attempt::of(line)? else {
            return routine::check_pam(line);
        };
        let attempt = self.pending.complete(message, line.module, said);
        match message.program {
            // These give verdicts of their own, or take no logins.
            Program::Sshd if self.sshd_logs_results => Ok(()),
            Program::Login | Program::Accounts | Program::Other => Ok(()),
            Program::Elevation(tool) => self.elevation(message, tool, line, &attempt, outcome),
            _ => self.login_attempt(message, line, &attempt, outcome),
        }
    }

    fn login_attempt(
        &mut self,
        message: &Message,
        line: &Line,
        attempt: &Attempt,
        outcome: Outcome,
    ) -> Understood {
        let (pending, records) = (&mut self.pending, &mut self.records);
        let attempts = match outcome {
            Outcome::Failure => message.repeats,
            Outcome::MoreFailures(more) => more,
            Outcome::Success => {
                pending.module_succeeded(message, line.module, &attempt.user, records);
                return Ok(());
            }
        };
        let from = match (message.program, Place::from_remote_host(&attempt.rhost)) {
            (Program::Service, _) => services::place(line.service, attempt)?,
            (Program::DisplayManager, _) if attempt.rhost.is_empty() => Some(Place::Local),
            (Program::Sshd, Place::Unknown) => self.addresses.of(message).or(Some(Place::Unknown)),
            (_, place) => Some(place),
        };
        let Some(from) = from else { return Ok(()) };
        if attempt.user.is_empty() && attempt.uid.is_none() {
            return Err(Unrecognised);
        }
        let kind = Kind::WrongPassword {
            from,
            unknown_account: attempt.user.is_empty(),
        };
        let record = message.record(&attempt.user, kind);
        for _ in 0..attempts {
            pending.fail(message, line.module, attempt, record.clone(), records);
        }
        Ok(())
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
            (Program::Service, service) => {
                if let Some(user) = opened_for(text) {
                    let asked_once = (service == "cockpit").then_some(user);
                    (self.pending).stack_succeeded(message, user, asked_once, &mut self.records);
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
            || (message.pam_tag == PamTag::Unix && !self.sshd_logs_results)
        {
            let user = opened_for(text).ok_or(Unrecognised)?;
            let asked_once = (message.program == Program::DisplayManager).then_some(user);
            (self.pending).stack_succeeded(message, user, asked_once, &mut self.records);
            self.emit(message, user, login);
        }
        Ok(())
    }
}

fn opened_for(text: &str) -> Option<&str> {
    let (user, _) = text.strip_prefix("opened for user ")?.rsplit_once(" by ")?;
    Some(without_uid(user))
}

fn without_uid(user: &str) -> &str {
    user.rsplit_once("(uid=").map_or(user, |(name, _)| name)
}
