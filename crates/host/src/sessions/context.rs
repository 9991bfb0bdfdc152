//! What surrounds a user's process: its session, and what was activated or dropped above it.

use tarbac_model::trust::{Cause, SessionFacts, SessionProof};
use tarbac_model::{Method, Time};

use super::{Hold, HoldKind, Session, Sessions, mark};
use crate::process::{Census, ancestry};
use crate::{Identity, Paths, Result};

#[derive(Clone, Debug, PartialEq)]
pub struct SessionContext {
    /// `None` off the record, as under cron or `systemd --user`.
    pub session: Option<Session>,
    pub facts: SessionFacts,
    /// That of an open session is read by [`State::principal`](crate::State::principal).
    pub proof: SessionProof,
    /// The nearest `activate` or `drop` above the process, unless it has run out.
    pub activation: Option<Hold>,
    /// The service that is asking, besides the one that opened the session.
    pub service: Option<String>,
}

impl SessionContext {
    /// For a login whose session is not open, and for a process that has none.
    pub fn without_session(facts: SessionFacts, service: Option<&str>) -> Self {
        Self {
            session: None,
            facts,
            proof: SessionProof::default(),
            activation: None,
            service: service.map(str::to_owned),
        }
    }

    /// Cron and the user manager must not be a way out of a suspect session.
    pub fn off_record(paths: &Paths, who: &Identity) -> Result<Self> {
        let mut facts = SessionFacts::OFF_RECORD;
        facts.suspect = suspicion_of_sessions(paths, who.uid)?;
        Ok(Self::without_session(facts, None))
    }

    pub fn of_process(paths: &Paths, pid: u32, who: &Identity, now: Time) -> Result<Self> {
        let sessions = Sessions(paths);
        let Some(session) = sessions.of_process(pid)? else {
            let mut context = Self::off_record(paths, who)?;
            if mark::is_on(pid) {
                context.facts.suspect.get_or_insert(Cause::Unrecorded);
            }
            return Ok(context);
        };
        let mut holds = sessions.holds(&session)?;
        holds.retain(|hold| matches!(hold.kind, HoldKind::Activation | HoldKind::Nested));
        let nearest = (!holds.is_empty()).then(|| {
            ancestry(pid).find_map(|above| holds.iter().find(|hold| hold.anchor == above))
        });
        Ok(Self::in_session(session, nearest.flatten(), who, now))
    }

    /// The context of the processes under `hold`, or of the login itself.
    pub fn in_session(session: Session, hold: Option<&Hold>, who: &Identity, now: Time) -> Self {
        let mut facts = session.facts.clone();
        // Someone else's key or second factor says nothing about this account.
        if session.uid != who.uid {
            facts.method = Method::Unknown;
        }
        let in_force = |hold: &&Hold| {
            // A su to oneself carries the activation above it along.
            matches!(hold.kind, HoldKind::Activation | HoldKind::Nested)
                && hold.uid == who.uid
                && hold.until.is_none_or(|until| now < until)
        };
        Self {
            session: Some(session),
            facts,
            proof: SessionProof::default(),
            activation: hold.filter(in_force).cloned(),
            service: None,
        }
    }

    pub fn at_service(mut self, service: &str) -> Self {
        self.service = Some(service.into());
        self
    }
}

/// Whether any process of a suspect session may be running as this user.
pub fn has_suspect_session(paths: &Paths, uid: u32) -> Result<bool> {
    Ok(suspicion_of_sessions(paths, uid)?.is_some())
}

fn suspicion_of_sessions(paths: &Paths, uid: u32) -> Result<Option<Cause>> {
    let (sessions, census) = (Sessions(paths).of_user(uid)?, Census::default());
    let is_open_and_suspect = |s: &Session| s.facts.suspect.is_some() && s.is_alive(&census);
    if sessions.iter().any(is_open_and_suspect) {
        return Ok(Some(Cause::SuspectSession));
    }
    Ok(mark::is_on_any_of(paths, uid)?.then_some(Cause::Unrecorded))
}
