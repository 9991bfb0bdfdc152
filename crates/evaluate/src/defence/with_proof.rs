//! The product's fold and evaluation under `[proof]` with `hold = "unfamiliar"`, called as the
//! module calls them. Everyone is enrolled before their first login, and no admin acts.

use std::collections::HashMap;

use tarbac_model::trust::{
    Account, Assessment, Enrolment, Evaluation, Event, Fact, Factor, Familiarity, Login, Misuse,
    OriginFailures, Proof, SessionFacts, SessionProof, Surroundings,
};
use tarbac_model::{HoldLogins, Method, Origin, Place, Policy, ProofPolicy, Time};

use super::{Access, Codes, Defence, roles};
use crate::history::{History, Step};

pub struct WithProof<'a> {
    pub codes: Codes<'a>,
    history: &'a History,
    policy: Policy,
    accounts: Vec<Account>,
    origins: HashMap<Origin, OriginFailures>,
    open: HashMap<usize, OpenSession>,
}

#[derive(Clone)]
struct OpenSession {
    user: usize,
    opened: Time,
    facts: SessionFacts,
    proof: SessionProof,
}

impl<'a> WithProof<'a> {
    pub fn new(history: &'a History) -> anyhow::Result<Self> {
        let mut parts = roles::policy_parts()?;
        parts.host.proof = Some(ProofPolicy {
            hold: HoldLogins::Unfamiliar,
            ..ProofPolicy::default()
        });
        let mut defence = Self {
            codes: Codes::new(history),
            history,
            policy: Policy::new(parts)?,
            accounts: vec![Account::default(); history.names.len()],
            origins: HashMap::new(),
            open: HashMap::new(),
        };
        (0..history.names.len()).for_each(|user| defence.enrol(0, user));
        Ok(defence)
    }

    fn apply(&mut self, time: Time, user: usize, fact: Fact) {
        let profile = self.policy.profile(&self.history.names[user]);
        self.accounts[user].apply(&Event { time, fact }, &profile);
    }

    fn enrol(&mut self, time: Time, user: usize) {
        let enrolment = Enrolment {
            id: Some(time.to_string()),
            by: self.history.names[user].clone(),
            authorized_keys: vec![self.history.own_key(user).fingerprint],
        };
        self.apply(time, user, Fact::Enrolment(enrolment));
    }

    /// Records only that the password was right, which forgives its origin's typos.
    fn evaluate(&mut self, time: Time, user: usize, login: &Login) -> Evaluation {
        let name = &self.history.names[user];
        let (account, profile) = (&self.accounts[user], self.policy.profile(name));
        let failures = self.origins.get_mut(&login.place.origin());
        let surroundings = Surroundings {
            origin_failures: failures.as_deref(),
            authorized_keys: None,
            can_prove: Some(account.can_prove(&profile)),
        };
        let evaluation = account.evaluate(login, surroundings, time, &profile);
        if let Some(failures) = failures.filter(|_| login.method.involves_password()) {
            let hash = OriginFailures::user_hash(Some(name));
            failures.gave_right_password(time, hash, profile.settings);
        }
        evaluation
    }

    fn is_held(&self, evaluation: &Evaluation) -> bool {
        let holds = |policy: &ProofPolicy| evaluation.session.is_held(policy, true, false);
        self.policy.host.proof.as_ref().is_some_and(holds)
    }

    fn assess(&self, time: Time, account: &Account, session: &OpenSession) -> Assessment {
        let profile = self.policy.profile(&self.history.names[session.user]);
        account.assess_session(&session.facts, &session.proof, time, &profile)
    }

    fn access(&self, time: Time, account: &Account, session: &OpenSession) -> Access {
        let trust = self.assess(time, account, session).trust;
        roles::access(&self.policy, &self.history.names[session.user], trust)
    }

    /// What the session has, once it has been asked for a proof if that would bring a role.
    fn gate(&mut self, time: Time, index: usize) -> Access {
        let session = &self.open[&index];
        let user = session.user;
        let without = self.access(time, &self.accounts[user], session);
        if without == Access::Admin {
            return without;
        }
        let (mut account, mut session) = (self.accounts[user].clone(), session.clone());
        let fact = Fact::Proof(Proof {
            place: session.facts.place,
            credential: session.proof.credential.clone(),
            opened: Some(session.opened),
            factor: Factor::Code,
        });
        let profile = self.policy.profile(&self.history.names[user]);
        account.apply(&Event { time, fact }, &profile);
        session.proof.proved = Some(time);
        let with = self.access(time, &account, &session);
        if with <= without || !self.codes.ask(index) {
            return without;
        }
        self.accounts[user] = account;
        self.open.insert(index, session);
        with
    }

    fn misuse(&mut self, time: Time, index: usize, misuse: Misuse) {
        let session = &self.open[&index];
        let user = session.user;
        let suspect = self
            .assess(time, &self.accounts[user], session)
            .is_in_doubt();
        self.apply(time, user, Fact::Misuse { misuse, suspect });
    }
}

impl Defence for WithProof<'_> {
    fn wrong_password(&mut self, time: Time, user: Option<usize>, place: Place) {
        let hash = OriginFailures::user_hash(user.map(|user| &*self.history.names[user]));
        let failures = self.origins.entry(place.origin()).or_default();
        failures.failed(time, hash, &self.policy.trust);
        if let Some(user) = user {
            self.apply(time, user, Fact::Failure { place });
        }
    }

    fn login(&mut self, time: Time, index: usize) -> Access {
        let session = &self.history.sessions[index];
        let user = session.user;
        let mut login = Login {
            key: (session.method != Method::Password).then(|| self.history.key(index)),
            ..Login::new(session.place, session.method, "sshd")
        };
        let mut evaluation = self.evaluate(time, user, &login);
        if self.is_held(&evaluation) {
            self.apply(time, user, Fact::Held(evaluation.login));
            // Whoever has a code comes straight back with it.
            login.proved = self.codes.ask(index);
            if !login.proved {
                return Access::Held;
            }
            evaluation = self.evaluate(time, user, &login);
            if self.is_held(&evaluation) {
                return Access::Held;
            }
        }
        self.accounts[user] = evaluation.account;
        let session = OpenSession {
            user,
            opened: time,
            facts: evaluation.facts,
            proof: evaluation.proof,
        };
        self.open.insert(index, session);
        self.gate(time, index)
    }

    fn in_session(&mut self, time: Time, session: usize, step: Step) -> Option<Access> {
        let user = self.history.sessions[session].user;
        let own = self.history.names[user].clone();
        let wrong = |target| Misuse::WrongPassword { target };
        match step {
            Step::WrongSudoPassword(_) => self.misuse(time, session, wrong(own)),
            Step::WrongSuPassword(_) => self.misuse(time, session, wrong("root".into())),
            Step::SudoersRefusal(_) => self.misuse(time, session, Misuse::SudoersRefusal),
            Step::Sudo(_) => {
                self.apply(time, user, Fact::Verified { target: own });
                return Some(self.gate(time, session));
            }
            Step::Enrol(_) => {
                let open = &self.open[&session];
                let assessment = self.assess(time, &self.accounts[user], open);
                if *assessment.familiarity() == Familiarity::Familiar
                    && (open.proof.proved.is_some() || self.codes.ask(session))
                {
                    self.enrol(time, user);
                    self.codes.replace_secret(session);
                }
            }
            Step::Logout(_) => drop(self.open.remove(&session)),
            Step::WrongPassword { .. } | Step::Login(_) => {}
        }
        None
    }
}
