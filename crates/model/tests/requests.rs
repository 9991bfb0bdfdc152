//! Requests, answers and what peers say of proofs, through the fold.

use fastrand::Rng;
use tarbac_model::trust::fleet::{Fleet, PeerGroup};
use tarbac_model::trust::{
    AccessRequest, Account, Assessment, Change, Enrolment, Evaluation, Event, Fact, Factor, Login,
    ManualChange, Proof, Reply, RequestAnswer, RequestState, SessionId, Surroundings,
};
use tarbac_model::{
    ApprovalRule, Credential, DAY, HOUR, MINUTE, Members, Method, Opinion, Place, Policy,
    PolicyParts, ProofPolicy, Question, Role, Status, Time, decide,
};

const HOME: &str = "192.0.2.7";
const HOTEL: &str = "198.51.100.7";

fn t(trust: f64) -> Opinion {
    Opinion::from_trust(trust).unwrap()
}

#[derive(Clone)]
struct Alice {
    policy: Policy,
    account: Account,
    now: Time,
}

impl Alice {
    fn veteran() -> Self {
        let mut parts = PolicyParts::default();
        parts.host.proof = Some(ProofPolicy::default());
        let (policy, account) = (Policy::new(parts).unwrap(), Account::default());
        let mut alice = Self {
            policy,
            account,
            now: 0,
        };
        for _ in 0..60 {
            alice.now += DAY;
            alice.log_in(HOME);
        }
        alice
    }

    fn enrolled() -> Self {
        let mut alice = Self::veteran();
        let (id, by, authorized_keys) = (Some("1".into()), "root".into(), Vec::new());
        alice.happen(Fact::Enrolment(Enrolment {
            id,
            by,
            authorized_keys,
        }));
        alice
    }

    fn happen(&mut self, fact: Fact) {
        let time = self.now;
        (self.account).apply(&Event { time, fact }, &self.policy.profile("alice"));
    }

    fn evaluate(&self, from: &str) -> Evaluation {
        let (profile, place) = (self.policy.profile("alice"), Place::from_remote_host(from));
        let mut login = Login::new(place, Method::Password, "sshd");
        login.peers = self.account.briefing(&login, self.now, &profile);
        let surroundings = Surroundings {
            can_prove: Some(self.account.can_prove(&profile)),
            ..Surroundings::default()
        };
        (self.account).evaluate(&login, surroundings, self.now, &profile)
    }

    fn log_in(&mut self, from: &str) -> Evaluation {
        self.now += 1;
        let mut session = self.evaluate(from);
        self.happen(Fact::Login(session.login.clone()));
        let (key, opened) = ("audit".into(), self.now);
        session.proof.session = Some(SessionId { key, opened });
        session
    }

    fn prove(&mut self, session: &mut Evaluation) {
        self.now += 1;
        self.happen(Fact::Proof(Proof {
            place: session.facts.place,
            credential: Some(Credential::Password),
            opened: session.proof.session.as_ref().map(|id| id.opened),
            factor: Factor::Code,
        }));
        session.proof.proved = Some(self.now);
    }

    fn assess(&self, session: &Evaluation) -> Assessment {
        let profile = self.policy.profile("alice");
        (self.account).assess_session(&session.facts, &session.proof, self.now, &profile)
    }

    fn ask(&mut self, session: &Evaluation, seconds: Time) -> String {
        self.now += 1;
        let (id, found) = (self.now.to_string(), self.assess(session));
        self.happen(Fact::Request(AccessRequest {
            id: id.clone(),
            made: self.now,
            session: session.proof.session.clone(),
            role: None,
            place: session.facts.place,
            credential: Some(Credential::Password),
            seconds,
            count: 1,
            doubt: found.can_be_lifted().then(|| "away".into()),
            suspect: found.is_suspect(),
            reason: String::new(),
        }));
        id
    }

    fn answer(&mut self, id: &str, by: &str, reply: Reply) {
        self.now += 1;
        let (id, by, time) = (id.into(), by.into(), self.now);
        let (peer, reason) = (None, String::new());
        self.happen(Fact::Answer(RequestAnswer {
            id,
            by,
            peer,
            time,
            reply,
            reason,
        }));
    }

    fn state(&self, id: &str) -> Option<RequestState> {
        Some(self.account.request(id)?.state(self.now))
    }

    fn hearing(&self, peer: &Self, believes: bool) -> Self {
        let group = PeerGroup {
            hosts: vec!["*".into()],
            trust: t(0.9),
            suspensions: true,
            same_names: true,
            names: Default::default(),
        };
        let fleet = Fleet {
            name: "here".into(),
            servers: Vec::new(),
            max_trust: Fleet::DEFAULT_MAX_TRUST,
            private: Default::default(),
            peers: vec![group],
        };
        let report =
            (peer.account).report("there", "alice", peer.now, &peer.policy.profile("alice"));
        let mut here = Self {
            now: peer.now.max(self.now),
            ..self.clone()
        };
        (here.account).attach_believing(&fleet, "alice", vec![report], |_| believes);
        here
    }
}

#[test]
fn an_approval_lifts_one_session_no_higher_than_its_giver_for_no_longer_than_lasts() {
    let mut alice = Alice::enrolled();
    let (asker, other) = (alice.log_in(HOTEL), alice.log_in(HOTEL));
    let id = alice.ask(&asker, 3 * DAY);
    alice.answer(&id, "bob", Reply::Approve(t(0.6)));
    alice.now += 12 * HOUR - 1;
    assert!((alice.assess(&asker).trust.t() - 0.6).abs() < 1e-9);
    assert!(alice.assess(&other).trust.t() < 0.5);
    alice.now += 1;
    assert!(alice.assess(&asker).trust.t() < 0.5);
}

#[test]
fn approved_logins_make_nothing_familiar() {
    let mut alice = Alice::enrolled();
    for _ in 0..10 {
        alice.now += DAY;
        let held = alice.evaluate(HOTEL);
        assert!(held.session.trust.t() < 0.5);
        let id = alice.ask(&held, HOUR);
        alice.answer(&id, "bob", Reply::Approve(Opinion::TRUST));
        assert!(alice.log_in(HOTEL).session.trust.t() > 0.8);
    }
}

#[test]
fn a_request_is_answered_once_and_not_after_half_an_hour() {
    let mut alice = Alice::enrolled();
    let session = alice.log_in(HOTEL);
    let late = alice.ask(&session, HOUR);
    alice.now += 30 * MINUTE;
    alice.answer(&late, "bob", Reply::Approve(Opinion::TRUST));
    let declined = alice.ask(&session, HOUR);
    alice.answer(&declined, "bob", Reply::Decline);
    alice.answer(&declined, "carol", Reply::Approve(Opinion::TRUST));
    assert_eq!(
        [alice.state(&late), alice.state(&declined)],
        [RequestState::Expired, RequestState::Denied].map(Some)
    );
    let found = alice.assess(&session);
    assert!(found.trust.t() < 0.5 && !found.is_suspect());
}

#[test]
fn a_denial_stands_from_there_until_a_proof_a_new_password_or_an_admin() {
    let mut denied = Alice::enrolled();
    let mut session = denied.log_in(HOTEL);
    let id = denied.ask(&session, HOUR);
    denied.answer(&id, "bob", Reply::Deny);
    denied.now += 30 * DAY;
    let is_suspect = |alice: &Alice, from| alice.evaluate(from).session.is_suspect();
    assert!(is_suspect(&denied, HOTEL) && !is_suspect(&denied, HOME));
    let (by, reason, change) = ("root".into(), String::new(), Change::Clear);
    for fact in [
        Fact::PasswordChanged { suspect: false },
        Fact::Word(ManualChange { by, reason, change }),
    ] {
        let mut alice = denied.clone();
        alice.happen(fact);
        assert!(!is_suspect(&alice, HOTEL));
    }
    denied.prove(&mut session);
    assert!(!is_suspect(&denied, HOTEL) && denied.assess(&session).trust.t() > 0.5);
}

#[test]
fn however_a_thief_asks_they_are_heard_ten_times_a_day_and_lifted_by_no_refusal() {
    for seed in 0..20 {
        let (mut rng, mut alice) = (Rng::with_seed(seed), Alice::enrolled());
        let mut heard: Vec<Time> = Vec::new();
        for _ in 0..150 {
            alice.now += rng.i64(0..40 * MINUTE) * rng.i64(0..2);
            let session = alice.log_in(&format!("203.0.{}.1", rng.u8(..4)));
            let id = alice.ask(&session, HOUR);
            heard.extend(alice.state(&id).map(|_| alice.now));
            match rng.u8(..4) {
                0 => alice.happen(Fact::Withdrawn { id: id.clone() }),
                1 => alice.answer(&id, "bob", Reply::Decline),
                2 => alice.answer(&id, "bob", Reply::Deny),
                _ => alice.now += 30 * MINUTE,
            }
            alice.answer(&id, "carol", Reply::Approve(Opinion::TRUST));
            assert!(alice.assess(&session).trust.t() < 0.5, "seed {seed}");
            assert_eq!(alice.account.next_request(false, alice.now), alice.now);
        }
        let apart = |count: usize, span| {
            heard
                .windows(count + 1)
                .all(|run| run[count] - run[0] >= span)
        };
        assert!(
            heard.len() > 10 && apart(5, HOUR) && apart(10, DAY),
            "seed {seed}"
        );
        let stored = serde_json::to_string(&alice.account).unwrap();
        assert_eq!(
            serde_json::from_str::<Account>(&stored).unwrap().requests(),
            alice.account.requests()
        );
    }
}

#[test]
fn a_peers_enrolment_and_proof_count_only_if_it_is_believed_and_only_while_they_last() {
    let (mut here, mut there) = (Alice::veteran(), Alice::enrolled());
    let trust = |host: Alice, from| host.evaluate(from).session.trust.t();
    assert!(
        trust(here.hearing(&there, false), HOTEL) > 0.5
            && trust(here.hearing(&there, true), HOTEL) < 0.5
    );
    let mut session = there.log_in(HOTEL);
    there.prove(&mut session);
    assert!(
        trust(here.hearing(&there, true), HOTEL) > 0.8
            && trust(here.hearing(&there, false), HOTEL) < 0.8
    );
    assert!(trust(here.hearing(&there, true), "203.0.113.7") < 0.5);
    // Cut off, it still has the report.
    here.now = there.now + 12 * HOUR;
    assert!(
        trust(here.hearing(&there, true), HOTEL) < 0.5
            && trust(here.hearing(&there, true), HOME) > 0.8
    );
}

#[test]
fn a_junior_that_comes_only_through_a_role_with_approval_waits_for_it_too() {
    let everyone = Members {
        everyone: true,
        ..Members::default()
    };
    let mut parts = PolicyParts::default();
    let senior = Role {
        members: everyone.clone(),
        inherits: ["hidden".into(), "own".into()].into(),
        approval: Some(ApprovalRule {
            by: everyone.clone(),
            count: 1,
        }),
        ..Role::default()
    };
    let own = Role {
        members: everyone,
        ..Role::default()
    };
    parts.roles = [
        ("db".into(), senior),
        ("hidden".into(), Role::default()),
        ("own".into(), own),
    ]
    .into();
    let (policy, mut asked) = (Policy::new(parts).unwrap(), Question::new("alice", t(0.9)));
    let decision = decide(&policy, &asked);
    assert!(decision.eligible().eq(["own"]));
    assert_eq!(
        decision.status("hidden"),
        Some(&Status::NeedsApproval("db".into()))
    );
    asked.approved.insert("db".into());
    assert!(
        decide(&policy, &asked)
            .eligible()
            .eq(["db", "hidden", "own"])
    );
}
