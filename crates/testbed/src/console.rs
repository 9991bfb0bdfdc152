//! Logins at the console.

use crate::{Host, Session, password_of, quote};

impl Host {
    /// A console login with the right password.
    #[track_caller]
    pub fn console(&self, user: &str) -> Session<'_> {
        match self.try_console(user, &password_of(user)) {
            Ok(session) => session,
            Err(screen) => panic!("{user} cannot log in at the console:\n{screen}"),
        }
    }

    /// A console login; when it is refused, what the terminal showed.
    pub fn try_console(&self, user: &str, password: &str) -> Result<Session<'_>, String> {
        self.try_console_answering(user, &[password])
    }

    /// As [`Host::try_console`], typing these at the prompts for a password or a code.
    pub fn try_console_answering(
        &self,
        user: &str,
        answers: &[&str],
    ) -> Result<Session<'_>, String> {
        Session::open(
            self,
            user,
            &format!("exec login -- {}", quote(user)),
            answers,
        )
    }
}
