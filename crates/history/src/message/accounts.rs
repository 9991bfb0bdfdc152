//! Accounts made, deleted and given a password by shadow's tools.

use super::entry::Message;
use super::interpreter::{Interpreter, Understood, Unrecognised};
use crate::record::Kind;

impl Interpreter {
    pub(super) fn accounts(&mut self, message: &Message) -> Understood {
        let text = message.text;
        if let Some(rest) = text.strip_prefix("new user: name=") {
            let (user, _) = rest.split_once(", ").ok_or(Unrecognised)?;
            self.emit(message, user, Kind::UserAdded);
        } else if let Some(rest) = text.strip_prefix("delete user ") {
            let quoted = rest.strip_prefix(['\'', '`']);
            let user = quoted.and_then(|rest| rest.strip_suffix('\''));
            self.emit(message, user.ok_or(Unrecognised)?, Kind::UserDeleted);
        } else if let Some(rest) = text.strip_prefix("change user '")
            && let Some(user) = rest.strip_suffix("' password")
            && !user.contains('\'')
        {
            self.emit(message, user, Kind::PasswordChanged);
        }
        Ok(())
    }
}
