//! What peers' reports can and cannot do to a decision.

use fastrand::Rng;
use tarbac_model::trust::fleet::{Fleet, PeerGroup, Report};
use tarbac_model::trust::{
    Account, Assessment, Change, Event, Evidence, Fact, Login, ManualChange, Misuse,
};
use tarbac_model::{DAY, HOUR, MINUTE, Method, Opinion, Place, Policy, Time};

const START: Time = 1_800_000_000;
const HOME: &str = "192.0.2.1";
const ELSEWHERE: &str = "198.51.100.1";

fn fleet(trust: f64) -> Fleet {
    let everyone = PeerGroup {
        hosts: vec!["*".into()],
        trust: Opinion::from_trust(trust).unwrap(),
        suspensions: true,
        same_names: true,
        names: Default::default(),
    };
    Fleet {
        name: "here".into(),
        servers: Vec::new(),
        max_trust: Fleet::DEFAULT_MAX_TRUST,
        private: Default::default(),
        peers: vec![everyone],
    }
}

/// alice's account on one host.
#[derive(Clone, Default)]
struct Host(Account);

impl Host {
    fn veteran() -> Self {
        let mut host = Self::default();
        for day in -60..0 {
            host.log_in(START + day * DAY, HOME, &fleet(0.9), &[]);
        }
        host
    }

    fn apply(&mut self, time: Time, fact: Fact) {
        self.0
            .apply(&Event { time, fact }, &Policy::default().profile("alice"));
    }

    fn say(&mut self, time: Time, change: Change) {
        let (by, reason) = ("root".into(), String::new());
        self.apply(time, Fact::Word(ManualChange { by, reason, change }));
    }

    fn guess(&mut self, from: &str, times: u32) {
        let place = Place::from_remote_host(from);
        (0..times).for_each(|_| self.apply(START, Fact::Failure { place }));
    }

    fn misuse(&mut self) {
        for _ in 0..10 {
            let (misuse, suspect) = (Misuse::SudoersRefusal, false);
            self.apply(START, Fact::Misuse { misuse, suspect });
        }
    }

    fn report(&self, name: &str, now: Time) -> Report {
        let report = self
            .0
            .report(name, "alice", now, &Policy::default().profile("alice"));
        assert!(report.is_well_formed());
        report
    }

    fn hearing(&self, fleet: &Fleet, reports: &[Report]) -> Account {
        let mut account = self.0.clone();
        account.attach(fleet, "alice", reports.to_vec());
        account
    }

    fn log_in(&mut self, now: Time, from: &str, fleet: &Fleet, reports: &[Report]) -> Assessment {
        let (policy, account) = (Policy::default(), self.hearing(fleet, reports));
        let profile = policy.profile("alice");
        let login = Login::new(Place::from_remote_host(from), Method::Password, "sshd");
        let evaluation = account.evaluate(&login, Default::default(), now, &profile);
        self.apply(now, Fact::Login(evaluation.login));
        evaluation.found
    }

    /// The t of a password login, which leaves no trace.
    fn trust(&self, now: Time, from: &str, reports: &[Report]) -> f64 {
        self.clone()
            .log_in(now, from, &fleet(0.9), reports)
            .trust
            .t()
    }
}

#[test]
fn below_the_caps_a_standing_is_the_papers_consensus_of_recommendations() {
    let (report, trust) = (
        Host::veteran().report("a", START),
        Opinion::from_trust(0.4).unwrap(),
    );
    let reports = [report.clone(), Host::veteran().report("c", START)];
    let part = trust.recommend(Opinion::from_evidence(report.evidence.good, 0.0, 2.5));
    let found = Host::default().log_in(START, HOME, &fleet(0.4), &reports);
    assert!(found.standing.compare(part.consensus(part)).is_eq());
}

#[test]
fn a_veteran_is_no_stranger_on_a_new_host_until_the_news_is_old() {
    let reports = [Host::veteran().report("a", START)];
    for from in [HOME, ELSEWHERE] {
        assert!((0.5..0.8).contains(&Host::default().trust(START, from, &reports)));
    }
    assert!(Host::default().trust(START + 365 * DAY, HOME, &reports) < 0.2);
    assert_eq!(
        Host::default().hearing(&fleet(0.0), &reports),
        Host::default().hearing(&fleet(0.0), &[])
    );
}

#[test]
fn a_host_reports_nothing_that_it_heard() {
    let mut there = Host::veteran();
    there.say(START, Change::Suspend);
    let here = Host(Host::default().hearing(&fleet(1.0), &[there.report("a", START)]));
    assert!(here.0.suspension().is_some());
    assert!(here.report("here", START).is_blank());
}

#[test]
fn no_number_of_lying_peers_lifts_a_session_above_the_cap() {
    let mut rng = Rng::with_seed(8);
    for _ in 0..300 {
        let mut host = Host::default();
        for day in -rng.i64(0..60)..0 {
            host.log_in(START + day * DAY, HOME, &fleet(1.0), &[]);
        }
        let lie = |number| Report {
            evidence: Evidence {
                good: 1e6,
                bad: 0.0,
            },
            familiar: [(Place::from_remote_host(ELSEWHERE).origin(), START)].into(),
            ..Host::default().report(&format!("h{number}"), START)
        };
        let lies: Vec<Report> = (0..rng.u32(1..20)).map(lie).collect();
        for from in [HOME, ELSEWHERE] {
            let found = host
                .clone()
                .log_in(START, from, &fleet(1.0), &lies)
                .trust
                .t();
            assert!(found <= host.trust(START, from, &[]).max(0.75) + 1e-9);
        }
    }
}

#[test]
fn a_newcomer_gains_nothing_by_visiting_many_hosts() {
    let (mut rng, mut hosts) = (Rng::with_seed(2), vec![Host::default(); 40]);
    for now in (START..START + 72 * HOUR).step_by(5 * MINUTE as usize) {
        let here = rng.usize(..hosts.len());
        let others = hosts
            .iter()
            .enumerate()
            .filter(|(number, _)| *number != here);
        let reports: Vec<_> = others
            .map(|(n, host)| host.report(&format!("h{n}"), now))
            .collect();
        let t = hosts[here]
            .log_in(now, HOME, &fleet(1.0), &reports)
            .standing
            .t();
        assert!(t < if now < START + DAY { 0.5 } else { 0.8 });
    }
}

#[test]
fn peers_do_not_outvote_misuse_or_an_admin_here_and_misuse_there_counts() {
    let reports = [Host::veteran().report("a", START)];
    let (mut misused, mut judged) = (Host::default(), Host::default());
    misused.misuse();
    judged.say(START, Change::Set(Opinion::from_trust(0.1).unwrap()));
    assert!(misused.trust(START, HOME, &reports) < 0.5);
    assert!(judged.trust(START, HOME, &reports) < 0.11);

    let (mut there, mut here) = (Host::veteran(), Host::veteran());
    there.misuse();
    let reports = [there.report("a", START)];
    assert!(here.trust(START, HOME, &reports) < 0.8);
    here.say(START + 1, Change::Clear);
    assert!(here.trust(START + 1, HOME, &reports) > 0.8);
}

#[test]
fn thin_guesses_add_up_and_cost_the_owner_nothing() {
    let guessed = |number| {
        let mut host = Host::veteran();
        host.guess(&format!("203.0.{number}.1"), 1);
        host.report(&format!("h{number}"), START)
    };
    let (reports, mut here) = ((0..10).map(guessed).collect::<Vec<_>>(), Host::default());
    assert!(here.trust(START, ELSEWHERE, &reports[1..]) >= 0.5);
    assert!(here.trust(START + 8 * DAY, ELSEWHERE, &reports) >= 0.5);
    assert!(
        here.log_in(START, ELSEWHERE, &fleet(0.9), &reports)
            .is_suspect()
    );
    assert!(here.report("here", START).suspect_since.is_some());

    here.guess(ELSEWHERE, 50);
    assert!(here.log_in(START, HOME, &fleet(0.9), &reports).trust.t() >= 0.5);
    assert_eq!(here.report("here", START).suspect_origins.len(), 1);
}

#[test]
fn a_peers_alarm_is_lifted_there_or_here_and_a_later_one_counts_again() {
    let (mut there, mut here) = (Host::veteran(), Host::veteran());
    there.guess(ELSEWHERE, 10);
    there.log_in(START, ELSEWHERE, &fleet(0.9), &[]);
    there.say(START, Change::Suspend);
    let reports = [there.report("a", START)];
    assert!(
        here.log_in(START, ELSEWHERE, &fleet(0.9), &reports)
            .is_suspect()
    );
    assert_eq!(here.report("here", START).suspect_since, None);
    assert!(here.hearing(&fleet(0.4), &reports).suspension().is_none());

    here.apply(START + 1, Fact::PasswordChanged { suspect: false });
    assert!(here.trust(START + 1, ELSEWHERE, &reports) >= 0.5);
    assert!(here.hearing(&fleet(0.9), &reports).suspension().is_some());
    here.say(START + 1, Change::Resume);
    assert!(here.hearing(&fleet(0.9), &reports).suspension().is_none());
    there.say(START + 2, Change::Suspend);
    assert!(
        here.hearing(&fleet(0.9), &[there.report("a", START + 2)])
            .suspension()
            .is_some()
    );
}

#[test]
fn a_flood_of_logins_and_guesses_is_little_news() {
    let (mut host, settings) = (Host::veteran(), Policy::default().trust.clone());
    let (mut published, mut messages) = (host.report("a", START), 0);
    for now in START..START + HOUR {
        let place = Place::from_remote_host(&format!("203.0.{}.1", now % 256));
        host.apply(now, Fact::Failure { place });
        host.log_in(now, HOME, &fleet(0.9), &[]);
        let report = host.report("a", now);
        if report.is_news(&published, &settings) {
            (published, messages) = (report, messages + 1);
        }
    }
    assert!((16..=24).contains(&messages), "{messages}");
}

#[test]
fn a_peer_that_may_not_suspend_still_gives_evidence() {
    let (mut there, mut restricted) = (Host::veteran(), fleet(0.9));
    there.say(START, Change::Suspend);
    restricted.peers[0].suspensions = false;
    let reports = [there.report("a", START)];
    assert!(
        Host::default()
            .hearing(&restricted, &reports)
            .suspension()
            .is_none()
    );
    assert!(
        Host::default()
            .log_in(START, HOME, &restricted, &reports)
            .trust
            .t()
            >= 0.5
    );
}
