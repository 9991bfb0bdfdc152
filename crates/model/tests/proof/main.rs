//! One account, driven through the fold and the evaluation that the module uses.

mod intrusion;
mod rules;

use tarbac_model::trust::{
    Account, AuthorizedKeys, Change, Enrolment, Evaluation, Event, Fact, Factor, Login,
    ManualChange, Misuse, Proof, Surroundings,
};
use tarbac_model::{DAY, Key, Method, Place, Policy, PolicyParts, ProofPolicy, Time};

const HOME: &str = "192.0.2.7";
const HOTEL: &str = "198.51.100.7";
const ABROAD: &str = "203.0.113.7";
const OWN_KEY: &str = "SHA256:own";

#[derive(Clone)]
struct Alice {
    policy: Policy,
    account: Account,
    now: Time,
}

/// An evaluated login, and when it was.
struct Session(Evaluation, Time);

fn by_password(from: &str) -> Login {
    Login::new(Place::from_remote_host(from), Method::Password, "sshd")
}

fn by_key(from: &str, fingerprint: &str) -> Login {
    Login {
        method: Method::Publickey,
        key: Some(Key::plain(fingerprint)),
        ..by_password(from)
    }
}

impl Alice {
    /// Sixty days from home, and not enrolled.
    fn veteran(change: impl FnOnce(&mut PolicyParts)) -> Self {
        let mut parts = PolicyParts::default();
        parts.host.proof = Some(ProofPolicy::default());
        change(&mut parts);
        let (policy, account) = (Policy::new(parts).unwrap(), Account::default());
        let mut alice = Self {
            policy,
            account,
            now: 0,
        };
        for _ in 0..60 {
            alice.now += DAY;
            alice.log_in(by_password(HOME));
        }
        alice
    }

    fn enrolled() -> Self {
        Self::veteran(|_| {}).enrol()
    }

    fn enrol(mut self) -> Self {
        self.happen(Fact::Enrolment(Enrolment {
            id: Some("1".into()),
            by: "root".into(),
            authorized_keys: vec![OWN_KEY.into()],
        }));
        self
    }

    fn happen(&mut self, fact: Fact) {
        self.now += 1;
        let time = self.now;
        (self.account).apply(&Event { time, fact }, &self.policy.profile("alice"));
    }

    fn times(&mut self, count: usize, fact: Fact) {
        (0..count).for_each(|_| self.happen(fact.clone()));
    }

    fn guess(&mut self, count: usize, from: &str) {
        let place = Place::from_remote_host(from);
        self.times(count, Fact::Failure { place });
    }

    fn mistype(&mut self, count: usize, target: &str) {
        let misuse = Misuse::WrongPassword {
            target: target.into(),
        };
        self.times(
            count,
            Fact::Misuse {
                misuse,
                suspect: false,
            },
        );
    }

    fn admin(&mut self, change: Change) {
        let (by, reason) = ("root".into(), String::new());
        self.happen(Fact::Word(ManualChange { by, reason, change }));
    }

    fn evaluate(&self, login: &Login) -> Evaluation {
        let profile = self.policy.profile("alice");
        let keys = AuthorizedKeys {
            fingerprints: vec![OWN_KEY.into()],
            changed: Some(0),
        };
        let mut surroundings = Surroundings {
            can_prove: Some(self.account.can_prove(&profile)),
            ..Surroundings::default()
        };
        let first = self
            .account
            .evaluate(login, surroundings, self.now + 1, &profile);
        surroundings.authorized_keys = first.needs_keys(&self.account).then_some(&keys);
        self.account
            .evaluate(login, surroundings, self.now + 1, &profile)
    }

    /// Through its event, as the daemon and every later reader have it.
    fn log_in(&mut self, login: Login) -> Session {
        let evaluation = self.evaluate(&login);
        self.happen(Fact::Login(evaluation.login.clone()));
        assert_eq!(self.account, evaluation.account);
        Session(evaluation, self.now)
    }

    fn prove(&mut self, Session(session, opened): &mut Session) {
        self.happen(Fact::Proof(Proof {
            place: session.facts.place,
            credential: session.proof.credential.clone(),
            opened: Some(*opened),
            factor: Factor::Code,
        }));
        session.proof.proved = Some(self.now);
    }

    fn log_in_and_prove(&mut self, login: Login) -> Session {
        let mut session = self.log_in(login);
        self.prove(&mut session);
        session
    }

    fn trust(&self, Session(session, _): &Session) -> f64 {
        let profile = self.policy.profile("alice");
        let found =
            (self.account).assess_session(&session.facts, &session.proof, self.now, &profile);
        found.trust.t()
    }

    /// What such a login would have.
    fn would_have(&self, login: Login) -> f64 {
        self.evaluate(&login).session.trust.t()
    }

    fn standing(&self) -> f64 {
        self.account
            .standing(self.now, &self.policy.profile("alice"))
            .t()
    }
}
