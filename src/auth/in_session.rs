//! A password asked of someone who is already in. The invoker answers for it, never the target.

use pam::module::PamHandle;
use tarbac_host::sessions::Sessions;
use tarbac_host::{Identity, Paths, Result, SessionContext, State, attempts, clock, log, spool};
use tarbac_model::trust::{AttemptResult, Event, Fact, Misuse};
use tarbac_model::{Place, Time};
use tarbac_proof::pam_stack::takes_no_password;

use super::verdict::verdict;
use crate::call::{self, Call};
use crate::ffi::{AuthResult, Observer};

pub struct InSession {
    paths: Paths,
    invoker: Identity,
    target: Option<Identity>,
    service: String,
    /// What will be reported if the password is wrong. Set once one has been given.
    failure: Option<Event>,
}

impl InSession {
    pub fn new(call: &Call) -> Result<Self> {
        Ok(Self {
            paths: call.paths.clone(),
            invoker: call::invoker()?,
            target: call.user()?,
            service: call.service.clone(),
            failure: None,
        })
    }

    fn target_name(&self) -> String {
        (self.target.as_ref()).map_or_else(String::new, |target| target.name.clone())
    }

    fn report(&self, who: &Identity, fact: Fact) -> Result<()> {
        let time = clock::now(&self.paths);
        spool::report(&self.paths, who, Event { time, fact })
    }

    fn rejected(&self, failure: Event) -> Result<()> {
        let is_suspect = matches!(failure.fact, Fact::Misuse { suspect: true, .. });
        spool::report(&self.paths, &self.invoker, failure)?;
        if is_suspect {
            let session = Sessions(&self.paths)
                .of_process(std::process::id())
                .ok()
                .flatten();
            let fact = call::attempt(
                &self.service,
                session.as_ref(),
                AttemptResult::WrongPassword,
            );
            let _ = self.report(&self.invoker, fact);
        }
        // A suspect session has no standing to lose, so its guesses count as a stranger's.
        match &self.target {
            Some(target) if is_suspect && *target != self.invoker => {
                let place = Place::Unknown;
                self.report(target, Fact::Failure { place })
            }
            _ => Ok(()),
        }
    }
}

impl Observer for InSession {
    fn secret_given(&mut self, _: bool) -> Result<()> {
        let is_own = self.target.as_ref() == Some(&self.invoker);
        if self.failure.is_some() || (is_own && takes_no_password(&self.service, &self.invoker)) {
            return Ok(());
        }
        let time = clock::now(&self.paths);
        let suspect = is_session_in_doubt(&self.paths, &self.invoker, time);
        let fact = Fact::Misuse {
            misuse: Misuse::WrongPassword {
                target: self.target_name(),
            },
            suspect: suspect.unwrap_or(false),
        };
        let failure = self.failure.insert(Event { time, fact }).clone();
        if let Err(cause) = attempts::count_abandoned(&self.paths, &self.invoker, time) {
            log::error(&cause.to_string());
        }
        attempts::begin(&self.paths, &self.invoker, failure)
    }

    fn concluded(&mut self, _: &PamHandle, result: AuthResult) -> Result<()> {
        let Some(failure) = self.failure.take() else {
            return Ok(());
        };
        let target = self.target_name();
        match verdict(result, || self.target.clone()) {
            AuthResult::Rejected => self.rejected(failure)?,
            AuthResult::Accepted => {
                attempts::end(&self.paths, &self.invoker);
                return self.report(&self.invoker, Fact::Verified { target });
            }
            AuthResult::Undecided => {}
        }
        attempts::end(&self.paths, &self.invoker);
        Ok(())
    }
}

pub fn is_session_in_doubt(paths: &Paths, who: &Identity, now: Time) -> Result<bool> {
    let context = SessionContext::of_process(paths, std::process::id(), who, now)?;
    if context.facts.suspect.is_some() {
        return Ok(true);
    }
    Ok(State::open(paths)?
        .principal(who, context)?
        .assessment
        .is_in_doubt())
}
