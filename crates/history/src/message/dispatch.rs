//! Hands each message to the parser for its program.

use super::entry::{Message, Program};
use super::interpreter::{Interpreter, Understood};
use super::pam_line::Line;
use crate::record::Tool;

impl Interpreter {
    pub fn interpret(&mut self, message: &Message) -> Understood {
        self.flush_expired(message.time);
        if let Some(line) = Line::parse(message) {
            return self.pam(message, &line);
        }
        match message.program {
            Program::Sshd => self.sshd(message),
            Program::Login => self.console(message),
            Program::Elevation(Tool::Sudo) => self.sudo(message),
            Program::Elevation(Tool::Su) => self.su(message),
            Program::Accounts => self.accounts(message),
            Program::DisplayManager | Program::Service | Program::Other => Ok(()),
        }
    }
}
