//! Authenticating the invoker. The module in the stack records wrong and right passwords.

use std::cell::Cell;

use nix::sys::signal::SigSet;
use nix::unistd::ttyname;
use tarbac_host::{Identity, log};
use tarbac_libpam::sys::DISALLOW_NULL_AUTHTOK;
use tarbac_libpam::{Answer, Conversation, Item, Transaction};
use tarbac_proof::pam_stack::takes_no_password;

use crate::failure::{Context, Failure, Result};
use crate::prompt::Prompter;

pub const SERVICE: &str = "tarbac";

enum Attempt {
    Passed { gave_secret: bool },
    Wrong,
}

struct Dialogue<'a> {
    prompter: &'a Prompter,
    gave_secret: Cell<bool>,
    went_unanswered: Cell<bool>,
    /// No answer could be right, so nobody is made to type one.
    is_pointless: bool,
}

impl Conversation for Dialogue<'_> {
    fn ask(&self, question: &str, is_secret: bool) -> Option<Answer> {
        if self.went_unanswered.get() {
            return None;
        }
        let answer = match self.is_pointless {
            true => None,
            false => self.prompter.ask(question, is_secret),
        };
        self.went_unanswered.set(answer.is_none());
        (self.gave_secret).set(self.gave_secret.get() || (is_secret && answer.is_some()));
        answer
    }

    fn tell(&self, text: &str) {
        self.prompter.tell(text);
    }
}

/// Says whether it took a secret: a stack may also let the user through unasked.
pub fn authenticate(who: &Identity, prompter: &Prompter) -> Result<bool> {
    for left in (0..prompter.prompts()).rev() {
        let outcome = attempt(who, prompter, true);
        // The transaction has ended and is on record. A Ctrl-C that was held back acts now.
        (SigSet::empty().thread_set_mask()).context("cannot unblock signals")?;
        match outcome? {
            Attempt::Passed { gave_secret } => return Ok(gave_secret),
            Attempt::Wrong if left > 0 => prompter.tell("Sorry, try again."),
            Attempt::Wrong => {}
        }
    }
    Err(refuse(who, "authentication failed"))
}

/// For an account that has no password to give.
pub fn check_account(who: &Identity, prompter: &Prompter) -> Result<()> {
    attempt(who, prompter, false).map(drop)
}

fn refuse(who: &Identity, why: &str) -> Failure {
    log::warning(&log::fields(&[
        ("event", "activate"),
        ("result", "refused"),
        ("user", &who.name),
        ("why", why),
    ]));
    Failure::Refused(why.into())
}

fn attempt(who: &Identity, prompter: &Prompter, runs_auth: bool) -> Result<Attempt> {
    let conversation = Dialogue {
        prompter,
        gave_secret: Cell::new(false),
        went_unanswered: Cell::new(false),
        is_pointless: runs_auth && takes_no_password(SERVICE, who),
    };
    let pam = Transaction::start(SERVICE, &who.name, &conversation).context("cannot start PAM")?;
    (pam.set(Item::RemoteUser, &who.name)).context("cannot name the invoker to PAM")?;
    if let Ok(tty) = ttyname(std::io::stdin()) {
        (pam.set(Item::Tty, &tty.to_string_lossy())).context("cannot name the terminal to PAM")?;
    }
    let authenticated = runs_auth.then(|| pam.authenticate(DISALLOW_NULL_AUTHTOK));
    match authenticated.unwrap_or(Ok(())) {
        Ok(()) => {}
        Err(_) if conversation.is_pointless => {
            let why = "this account has no password to give. Ask an admin for one, \
                       or for a code in its place (tarbac enrol USER)";
            return Err(refuse(who, why));
        }
        Err(_) if conversation.went_unanswered.get() => {
            return Err(refuse(who, "no password was given"));
        }
        Err(cause) if cause.is_wrong_credential() => return Ok(Attempt::Wrong),
        Err(cause) => return Err(refuse(who, &format!("authentication failed: {cause}"))),
    }
    if let Err(cause) = pam.check_account(DISALLOW_NULL_AUTHTOK) {
        return Err(refuse(who, &format!("the account is refused: {cause}")));
    }
    // A module may change the name, and then it is somebody else who has authenticated.
    let authenticated = Identity::by_name(&pam.user().unwrap_or_default())?;
    if authenticated.is_none_or(|other| other.uid != who.uid) {
        return Err(refuse(who, "PAM authenticated a different user"));
    }
    Ok(Attempt::Passed {
        gave_secret: conversation.gave_secret.get(),
    })
}
