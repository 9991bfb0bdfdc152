//! The auth hook: reports each password that was submitted, by the whole stack's verdict.

use pam::module::PamHandle;
use tarbac_host::spool::{self, SourceEvent};
use tarbac_host::{Identity, Paths, Result, Seat, State, attempts, clock, log, records};
use tarbac_model::trust::{Event, Fact, Login, Misuse, Source};
use tarbac_model::{Method, Place, Time};

use crate::call::{self, Call, Caller, Memory};
use crate::ffi::{self, Observer, Verdict};
use crate::{arrival, privilege, sessionless};

/// Looking for a backlog costs a directory listing, so only one failure in this many does.
const BACKLOG_CHECKS: u32 = 16;

pub fn watch(call: &mut Call) -> Result<()> {
    let observer: Box<dyn Observer> = if call.caller == Caller::Login || call.is_brokered() {
        Box::new(AtLogin {
            paths: call.paths.clone(),
            service: call.service.clone(),
            memory: call.memory.clone(),
            is_brokered: call.is_brokered(),
            secret_given: false,
        })
    } else if call.caller == Caller::Nested && privilege::real_uid() != 0 {
        Box::new(InSession {
            paths: call.paths.clone(),
            invoker: call::invoker()?,
            target: call.user()?,
            failure: None,
        })
    } else {
        return Ok(());
    };
    ffi::watch(call.pamh, observer)
}

struct AtLogin {
    paths: Paths,
    service: String,
    memory: Memory,
    is_brokered: bool,
    secret_given: bool,
}

impl Observer for AtLogin {
    fn secret_given(&mut self, in_dialogue: bool) -> Result<()> {
        self.secret_given = true;
        self.memory.get().is_interactive = in_dialogue;
        Ok(())
    }

    fn concluded(&mut self, pamh: &PamHandle, verdict: Verdict) -> Result<()> {
        self.memory.get().authenticated = verdict == Verdict::Accepted;
        let place = |who: Option<&Identity>| arrival::place(pamh, &self.paths, &self.service, who);
        let is_ssh = arrival::is_ssh(pamh, &self.service);
        match verdict {
            Verdict::Rejected if self.secret_given => {
                // With NSS down the name may be anyone's, and the origin still answers for it.
                let who = call::user(pamh).unwrap_or_default();
                wrong_password(&self.paths, who.as_ref(), place(who.as_ref()))
            }
            // sshd now asks one empty question, at which a guesser has learnt enough and can leave.
            Verdict::Accepted if self.secret_given && is_ssh => {
                let is_interactive = self.memory.get().is_interactive;
                let who = is_interactive.then(|| call::user(pamh)).transpose()?;
                who.flatten().map_or(Ok(()), |who| {
                    let method = arrival::interactive_method(pamh);
                    let login = Login::new(place(Some(&who)), method, &self.service);
                    sessionless::note_if_guessed(&State::open(&self.paths)?, &who, login)
                })
            }
            // Mail and web servers check a password and open no session.
            Verdict::Accepted if self.secret_given && !arrival::is_console(pamh, &self.service) => {
                call::user(pamh)?.map_or(Ok(()), |who| {
                    let login = Login::new(place(Some(&who)), Method::Password, &self.service);
                    let state = State::open(&self.paths)?;
                    if self.is_brokered {
                        return sessionless::right_password_at_broker(&state, &who, login);
                    }
                    sessionless::right_password(&state, &who, login)
                })
            }
            _ => Ok(()),
        }
    }
}

/// A name that is no account is never stored: it may be a password typed at the wrong prompt.
fn wrong_password(paths: &Paths, who: Option<&Identity>, place: Place) -> Result<()> {
    let time = clock::now(paths);
    let mark = Source::mark(who.map(|who| who.name.as_str()));
    let from_source = spool::report_source(paths, SourceEvent(place.origin(), time, mark, false));
    if let Some(who) = who {
        let fact = Fact::Failure { place };
        spool::report(paths, who, Event { time, fact })?;
        if clock::one_time_in(BACKLOG_CHECKS) && records::has_backlog(paths, who)? {
            let policy = State::open(paths).and_then(|state| state.user(who));
            let policy = policy.map(|(_, policy, _)| policy).unwrap_or_default();
            records::thin_backlog(paths, who, &policy.profile(&who.name), time)?;
        }
    }
    from_source
}

/// Tells the origin's tally of a right password, if it holds failures of this user. Says if so.
pub fn forgive_typos(
    paths: &Paths,
    who: &Identity,
    login: &Login,
    source: &Source,
    now: Time,
) -> Result<bool> {
    let mark = Source::mark(Some(&who.name));
    let relevant = login.method.involves_password() && source.has_failures_of(mark);
    if relevant {
        spool::report_source(paths, SourceEvent(login.place.origin(), now, mark, true))?;
    }
    Ok(relevant)
}

/// A password asked of someone who is already in. The invoker answers for it, never the target.
struct InSession {
    paths: Paths,
    invoker: Identity,
    target: Option<Identity>,
    /// What will be reported if the password is wrong. Set once one has been given.
    failure: Option<Event>,
}

impl InSession {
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
        if self.failure.is_some() {
            return Ok(());
        }
        let time = clock::now(&self.paths);
        let suspect = is_in_suspect_session(&self.paths, &self.invoker, time);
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

    fn concluded(&mut self, _: &PamHandle, verdict: Verdict) -> Result<()> {
        let Some(failure) = self.failure.take() else {
            return Ok(());
        };
        let target = self.target_name();
        match verdict {
            Verdict::Rejected => self.rejected(failure)?,
            Verdict::Accepted => {
                attempts::end(&self.paths, &self.invoker);
                return self.report(&self.invoker, Fact::Verified { target });
            }
            Verdict::Undecided => {}
        }
        attempts::end(&self.paths, &self.invoker);
        Ok(())
    }
}

pub fn is_in_suspect_session(paths: &Paths, who: &Identity, now: Time) -> Result<bool> {
    let seat = Seat::of_process(paths, std::process::id(), who, now)?;
    if seat.facts.suspect.is_some() {
        return Ok(true);
    }
    let (_, policy, account) = State::open(paths)?.user(who)?;
    let assessment = account.assess(&seat.facts, now, &policy.profile(&who.name));
    Ok(assessment.is_suspect())
}
