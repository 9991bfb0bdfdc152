//! The product's own fold and decision, with the default `[trust]` settings and no `[proof]`.

use std::collections::HashMap;

use tarbac_model::trust::{
    Change, Entry, Event, Fact, Familiarity, Ledger, Login, ManualChange, Misuse, Observation,
    SessionFacts,
};
use tarbac_model::{DAY, Opinion, Place, Policy, Time};

use super::{Access, Defence, roles};
use crate::history::{History, Step};

/// What the host's admin does.
#[derive(Clone, Copy, Debug)]
pub struct Care {
    /// An owner who is told that the password is suspect gets a new one a day later.
    pub resets: bool,
    /// The policy names the offices under `familiar_origins`.
    pub lists_offices: bool,
}

pub struct Tarbac<'a> {
    pub resets_done: u64,
    history: &'a History,
    policy: Policy,
    ledger: Ledger,
    open: HashMap<usize, SessionFacts>,
    care: Care,
    reset_due: HashMap<usize, Time>,
    last_reset: HashMap<usize, Time>,
    guessed_at: HashMap<usize, Time>,
}

impl<'a> Tarbac<'a> {
    pub fn new(history: &'a History, care: Care) -> anyhow::Result<Self> {
        let mut parts = roles::policy_parts()?;
        for office in history.offices.iter().filter(|_| care.lists_offices) {
            let network = office.origin().to_string().parse()?;
            parts.host.familiar_origins.push(network);
        }
        Ok(Self {
            resets_done: 0,
            history,
            policy: Policy::new(parts)?,
            ledger: Ledger::default(),
            open: HashMap::new(),
            care,
            reset_due: HashMap::new(),
            last_reset: HashMap::new(),
            guessed_at: HashMap::new(),
        })
    }

    fn observe(&mut self, time: Time, user: usize, seen: Observation) -> Option<Entry> {
        (self.ledger).observe(&self.policy, time, &self.history.names[user], seen)
    }

    fn reset_password_if_due(&mut self, now: Time, user: usize) {
        if let Some(&time) = self.reset_due.get(&user).filter(|due| **due <= now) {
            let fact = Fact::Word(ManualChange {
                by: "root".into(),
                reason: "new password".into(),
                change: Change::Clear,
            });
            let name = &self.history.names[user];
            self.ledger.apply(&self.policy, name, &Event { time, fact });
            self.resets_done += 1;
            self.reset_due.remove(&user);
            self.last_reset.insert(user, time);
        }
    }

    fn access(&self, user: usize, trust: Opinion) -> Access {
        roles::access(&self.policy, &self.history.names[user], trust)
    }

    fn gate(&self, time: Time, session: usize) -> Option<Access> {
        let user = self.history.sessions[session].user;
        let name = &self.history.names[user];
        let (account, facts) = (self.ledger.account(name)?, self.open.get(&session)?);
        let found = account.assess(facts, time, &self.policy.profile(name));
        Some(self.access(user, found.trust))
    }
}

impl Defence for Tarbac<'_> {
    fn wrong_password(&mut self, time: Time, user: Option<usize>, place: Place) {
        let seen = Observation::Failure {
            place,
            account_exists: user.is_some(),
        };
        if let Some(user) = user {
            self.reset_password_if_due(time, user);
        }
        let name = user.map_or("", |user| &self.history.names[user]);
        self.ledger.observe(&self.policy, time, name, seen);
    }

    fn login(&mut self, time: Time, index: usize) -> Access {
        let session = &self.history.sessions[index];
        let (user, place, method) = (session.user, session.place, session.method);
        self.reset_password_if_due(time, user);
        if let Some(first) = session.guessed_in {
            let guessed = *self.guessed_at.entry(first).or_insert(time);
            if self.last_reset.get(&user) > Some(&guessed) {
                self.wrong_password(time, Some(user), place);
                return Access::Refused;
            }
        }
        let seen = Observation::Login {
            login: Login::new(place, method, "sshd"),
            session: Some(index as u64),
        };
        let found = (self.observe(time, user, seen))
            .and_then(|entry| entry.session)
            .expect("the ledger assesses every login");
        let suspect = match found.familiarity() {
            Familiarity::Suspect(cause) => Some(cause.clone()),
            _ => None,
        };
        if self.care.resets && session.by_owner && suspect.is_some() {
            self.reset_due.entry(user).or_insert(time + DAY);
        }
        let facts = SessionFacts {
            place,
            method,
            suspect,
        };
        self.open.insert(index, facts);
        self.access(user, found.trust)
    }

    fn in_session(&mut self, time: Time, session: usize, step: Step) -> Option<Access> {
        let user = self.history.sessions[session].user;
        let own = self.history.names[user].clone();
        let wrong = |target| Observation::Misuse(Misuse::WrongPassword { target });
        let seen = match step {
            Step::WrongSudoPassword(_) => wrong(own),
            Step::WrongSuPassword(_) => wrong("root".into()),
            Step::SudoersRefusal(_) => Observation::Misuse(Misuse::SudoersRefusal),
            Step::Sudo(_) => Observation::Verified { target: own },
            Step::Logout(_) => {
                self.open.remove(&session);
                let session = session as u64;
                Observation::Logout { session }
            }
            Step::WrongPassword { .. } | Step::Login(_) | Step::Enrol(_) => return None,
        };
        self.observe(time, user, seen);
        (step == Step::Sudo(session)).then(|| self.gate(time, session))?
    }
}
