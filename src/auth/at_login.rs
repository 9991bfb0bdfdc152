//! A password from someone who is not in yet.

use pam::module::PamHandle;
use tarbac_host::spool::{self, OriginEvent};
use tarbac_host::{Identity, Paths, Result, State, clock, records};
use tarbac_model::trust::{Event, Fact, Login, OriginFailures};
use tarbac_model::{Method, Place};

use super::sessionless;
use super::verdict::verdict;
use crate::arrival;
use crate::call::{self, Call, Memory};
use crate::ffi::{AuthResult, Observer};

/// Looking for a backlog costs a directory listing, so only one failure in this many does.
const BACKLOG_CHECKS: u32 = 16;

pub struct AtLogin {
    paths: Paths,
    service: String,
    memory: Memory,
    is_brokered: bool,
    secret_given: bool,
}

impl AtLogin {
    pub fn new(call: &Call) -> Self {
        Self {
            paths: call.paths.clone(),
            service: call.service.clone(),
            memory: call.memory.clone(),
            is_brokered: call.is_brokered(),
            secret_given: false,
        }
    }
}

impl Observer for AtLogin {
    fn secret_given(&mut self, in_dialogue: bool) -> Result<()> {
        self.secret_given = true;
        self.memory.get().is_interactive = in_dialogue;
        Ok(())
    }

    fn concluded(&mut self, pamh: &PamHandle, result: AuthResult) -> Result<()> {
        self.memory.get().authenticated = result == AuthResult::Accepted;
        let place = |who: Option<&Identity>| arrival::place(pamh, &self.paths, &self.service, who);
        let is_ssh = arrival::is_ssh(pamh, &self.service);
        match verdict(result, || call::user(pamh).ok()?) {
            AuthResult::Rejected if self.secret_given => {
                // With NSS down the name may be anyone's, and the origin still answers for it.
                let who = call::user(pamh).unwrap_or_default();
                wrong_password(&self.paths, who.as_ref(), place(who.as_ref()))
            }
            // sshd now asks one empty question, at which a guesser has learnt enough and can leave.
            AuthResult::Accepted if self.secret_given && is_ssh => {
                arrival::note_secret(pamh);
                let is_interactive = self.memory.get().is_interactive;
                let who = is_interactive.then(|| call::user(pamh)).transpose()?;
                who.flatten().map_or(Ok(()), |who| {
                    let method = arrival::interactive_method(pamh);
                    let login = Login::new(place(Some(&who)), method, &self.service);
                    sessionless::note_if_guessed(&State::open(&self.paths)?, &who, &login)
                })
            }
            // Mail and web servers check a password and open no session.
            AuthResult::Accepted
                if self.secret_given && !arrival::is_console(pamh, &self.service) =>
            {
                call::user(pamh)?.map_or(Ok(()), |who| {
                    let login = Login::new(place(Some(&who)), Method::Password, &self.service);
                    let state = State::open(&self.paths)?;
                    if self.is_brokered {
                        return sessionless::right_password_at_broker(&state, &who, &login);
                    }
                    sessionless::right_password(&state, &who, &login)
                })
            }
            _ => Ok(()),
        }
    }
}

/// A name that is no account is never stored: it may be a password typed at the wrong prompt.
fn wrong_password(paths: &Paths, who: Option<&Identity>, place: Place) -> Result<()> {
    let time = clock::now(paths);
    let user = OriginFailures::user_hash(who.map(|who| who.name.as_str()));
    let from_origin = spool::report_origin(paths, OriginEvent(place.origin(), time, user, false));
    if let Some(who) = who {
        let fact = Fact::Failure { place };
        spool::report(paths, who, Event { time, fact })?;
        if clock::one_time_in(BACKLOG_CHECKS) && records::has_backlog(paths, who)? {
            let policy = State::open(paths).and_then(|state| state.user(who));
            let policy = policy.map(|(_, policy, _)| policy).unwrap_or_default();
            records::thin_backlog(paths, who, &policy.profile(&who.name), time)?;
        }
    }
    from_origin
}
