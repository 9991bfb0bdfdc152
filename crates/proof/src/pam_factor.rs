//! A proof by the stack in `/etc/pam.d/tarbac-proof`.

use std::cell::Cell;

use tarbac_host::{Error, Identity, Result};
use tarbac_libpam::sys::DISALLOW_NULL_AUTHTOK;
use tarbac_libpam::{Answer, Conversation, Transaction};

use crate::pam_stack::{self, SERVICE};

/// Passes the stack's questions on, and notes what became of them.
struct Relay<'a, C> {
    user: &'a C,
    asked: Cell<bool>,
    answered: Cell<bool>,
}

impl<C: Conversation> Conversation for Relay<'_, C> {
    fn ask(&self, question: &str, is_secret: bool) -> Option<Answer> {
        self.asked.set(true);
        let answer = self.user.ask(question, is_secret);
        let is_given = answer.as_ref().is_some_and(|answer| !answer.is_empty());
        self.answered.set(self.answered.get() || is_given);
        answer
    }

    fn tell(&self, text: &str) {
        self.user.tell(text);
    }
}

/// Whether the answer was right. `None` if none was given.
pub fn run(who: &Identity, user: &impl Conversation) -> Result<Option<bool>> {
    pam_stack::check(who)?;
    let relay = Relay {
        user,
        asked: Cell::new(false),
        answered: Cell::new(false),
    };
    let transaction = Transaction::start(SERVICE, &who.name, &relay)
        .map_err(|cause| Error::new(format!("cannot start PAM service {SERVICE}: {cause}")))?;
    let outcome = transaction.authenticate(DISALLOW_NULL_AUTHTOK);
    if !relay.asked.get() {
        let result = outcome.map_or_else(|cause| cause.to_string(), |()| "Success".into());
        return Err(Error::new(format!(
            "PAM service {SERVICE} asked {} for nothing ({result}), which is no proof",
            who.name
        )));
    }
    // A module may change the name, and then it is somebody else who has proved.
    let is_right = outcome.is_ok() && transaction.user().as_ref() == Some(&who.name);
    Ok(relay.answered.get().then_some(is_right))
}
