//! Hands each message to the parser for its program.

use super::entry::{Message, Program};
use super::interpreter::{Interpreter, Understood};
use super::pam_line::Line;
use crate::record::Tool;

impl Interpreter {
    pub fn interpret(&mut self, message: &Message) -> Understood {
        self.pending.flush_expired(message.time, &mut self.records);
        if let Some(line) = Line::parse(message) {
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
}
