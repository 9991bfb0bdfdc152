//! A host with a clock, whose users' habits vary with the seed.

use std::net::{Ipv4Addr, Ipv6Addr};
use std::ops::RangeInclusive;

use fastrand::Rng;
use tarbac_model::trust::{
    Account, Assessment, Change, Entry, Event, Fact, Ledger, Login, ManualChange, Misuse,
    Observation, SessionFacts,
};
use tarbac_model::{DAY, HOUR, MINUTE, Method, Opinion, Place, Policy, PolicyParts, Time};

pub const ALICE: &str = "alice";
const A_MONDAY: Time = 1_767_571_200;

pub struct World {
    pub rng: Rng,
    pub policy: Policy,
    pub ledger: Ledger,
    pub now: Time,
    pub home: Place,
    /// How the users of this world usually log in.
    pub method: Method,
    pub last_session: u64,
    zone: Time,
    networks: u32,
}

/// Runs a test in many worlds, and names the seed of one that fails.
pub fn worlds(count: u64, test: impl Fn(&mut World)) {
    struct Seed(u64);
    impl Drop for Seed {
        fn drop(&mut self) {
            if std::thread::panicking() {
                eprintln!("seed {}", self.0);
            }
        }
    }
    for seed in 0..count {
        let _named = Seed(seed);
        test(&mut World::new(seed));
    }
}

/// The lowest and highest of a rule's figures. `cargo test -- --nocapture` shows them.
pub struct Figure(&'static str, std::cell::Cell<(f64, f64)>);

impl Figure {
    pub fn new(name: &'static str) -> Self {
        Self(name, (f64::MAX, f64::MIN).into())
    }

    pub fn note(&self, value: f64) -> f64 {
        let (low, high) = self.1.get();
        self.1.set((low.min(value), high.max(value)));
        value
    }
}

impl Drop for Figure {
    fn drop(&mut self) {
        let (low, high) = self.1.get();
        println!("{}: {low:.3} to {high:.3}", self.0);
    }
}

impl World {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut world = Self {
            policy: Policy::default(),
            ledger: Ledger::default(),
            now: A_MONDAY + rng.i64(0..365) * DAY,
            home: Place::Unknown,
            method: [Method::Password, Method::Publickey][rng.usize(..2)],
            last_session: 0,
            zone: rng.i64(-11..=12) * HOUR,
            networks: 0,
            rng,
        };
        world.home = world.elsewhere();
        world
    }

    pub fn edit_policy(&mut self, edit: impl FnOnce(&mut PolicyParts)) {
        let mut parts = self.policy.clone().into_parts();
        edit(&mut parts);
        self.policy = Policy::new(parts).unwrap();
    }

    pub fn list(&mut self, network: &str) {
        self.edit_policy(|parts| parts.host.familiar_origins.push(network.parse().unwrap()));
    }

    /// An address in an origin that nobody has used yet.
    pub fn elsewhere(&mut self) -> Place {
        self.networks += 1;
        Place::Address(if self.rng.bool() {
            Ipv4Addr::from_bits(10 << 24 | self.networks << 8 | self.rng.u32(1..255)).into()
        } else {
            let network = 0x2001_0db8_u128 << 96 | u128::from(self.networks) << 64;
            Ipv6Addr::from_bits(network | u128::from(self.rng.u64(..))).into()
        })
    }

    /// Another address in the same origin.
    pub fn near(&mut self, place: Place) -> Place {
        Place::Address(match place.origin().place() {
            Place::Address(std::net::IpAddr::V4(first)) => {
                Ipv4Addr::from_bits(first.to_bits() | self.rng.u32(1..255)).into()
            }
            Place::Address(std::net::IpAddr::V6(first)) => {
                Ipv6Addr::from_bits(first.to_bits() | u128::from(self.rng.u64(..))).into()
            }
            other => return other,
        })
    }

    pub fn password(&mut self) -> Method {
        [Method::Password, Method::KeyboardInteractive][self.rng.usize(..2)]
    }

    pub fn wait(&mut self, seconds: RangeInclusive<Time>) {
        self.now += self.rng.i64(seconds);
    }

    /// Goes to some time from 08:00 to 16:00, local time, on the next working day.
    pub fn next_working_day(&mut self) {
        let mut day = (self.now + self.zone - A_MONDAY).div_euclid(DAY) + 1;
        while day.rem_euclid(7) >= 5 {
            day += 1;
        }
        self.now = A_MONDAY + day * DAY - self.zone + self.rng.i64(8 * HOUR..16 * HOUR);
    }

    pub fn observe(&mut self, user: &str, seen: Observation) -> Option<Entry> {
        self.ledger.observe(&self.policy, self.now, user, seen)
    }

    /// Logs in, and leaves the session open.
    pub fn enter(&mut self, user: &str, place: Place, method: Method) -> Assessment {
        self.last_session += 1;
        let seen = Observation::Login {
            login: Login::new(self.near(place), method, "sshd"),
            session: Some(self.last_session),
        };
        self.observe(user, seen).unwrap().assessment.unwrap()
    }

    pub fn leave(&mut self, user: &str) {
        let session = self.last_session;
        self.observe(user, Observation::Logout { session });
    }

    /// Logs in and out again, and returns the session's t.
    pub fn visit(&mut self, user: &str, place: Place, method: Method) -> f64 {
        let found = self.enter(user, place, method);
        self.leave(user);
        found.trust.t()
    }

    pub fn at_home(&mut self) -> f64 {
        self.visit(ALICE, self.home, self.method)
    }

    pub fn guess(&mut self, user: &str, place: Place, times: u32) {
        for _ in 0..times {
            let seen = Observation::Failure {
                place: self.near(place),
                account_exists: user != "no-such-user",
            };
            self.observe(user, seen);
            self.wait(0..=4);
        }
    }

    pub fn wrong_password_for(&mut self, target: &str) {
        let target = target.into();
        self.observe(ALICE, Observation::Misuse(Misuse::WrongPassword { target }));
    }

    /// 60 calendar or 60 working days from home, with one login a day or several.
    pub fn veterans(&mut self, users: &[&str]) {
        let (by_calendar, logins) = (self.rng.bool(), self.rng.u32(1..=3));
        let end = self.now + 60 * DAY;
        for _ in 0..60 {
            self.next_working_day();
            for _ in 0..logins {
                self.wait(0..=30 * MINUTE);
                for user in users {
                    self.visit(user, self.home, self.method);
                }
            }
            if by_calendar && self.now >= end {
                break;
            }
        }
    }

    /// Makes Alice a veteran, in half the worlds with an initial trust up to `highest`.
    pub fn veteran(&mut self, highest: f64) {
        if self.rng.bool() {
            let t = highest * [0.5, 1.0][self.rng.usize(..2)];
            self.edit_policy(|parts| {
                let user = parts.users.entry(ALICE.into()).or_default();
                user.initial_trust = Opinion::from_trust(t).unwrap();
            });
        }
        self.veterans(&[ALICE]);
    }

    /// Makes a second origin familiar to Alice.
    pub fn second_home(&mut self) -> Place {
        let place = self.elsewhere();
        for _ in 0..3 {
            self.next_working_day();
            self.visit(ALICE, place, self.method);
        }
        place
    }

    pub fn say(&mut self, user: &str, change: Change) {
        let fact = Fact::Word(ManualChange {
            by: "root".into(),
            reason: String::new(),
            change,
        });
        let time = self.now;
        self.ledger.apply(&self.policy, user, &Event { time, fact });
    }

    pub fn account(&self, user: &str) -> Account {
        self.ledger.account(user).cloned().unwrap_or_default()
    }

    pub fn standing(&self, user: &str) -> Opinion {
        (self.account(user)).standing(self.now, &self.policy.profile(user))
    }

    /// What a gate finds in one of Alice's sessions that was not suspect when it opened.
    pub fn gate(&self, place: Place, method: Method) -> Assessment {
        let session = SessionFacts {
            place,
            method,
            suspect: None,
        };
        (self.account(ALICE)).assess(&session, self.now, &self.policy.profile(ALICE))
    }
}
