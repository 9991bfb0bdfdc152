//! The people who own the accounts: where they work from, and what they get wrong.

use std::collections::HashMap;

use tarbac_model::{DAY, HOUR, MINUTE, Method, Place, Time};

use super::generator::{DAYS, Generator, USERS};
use crate::history::{Row, Session, Step};

/// Days with a login after which an owner is established, and an origin is the owner's own.
const ESTABLISHED_AFTER: u32 = 20;
const FAMILIAR_AFTER: u32 = 3;
const INSIDERS: f64 = 0.02;

#[derive(Clone, Copy, PartialEq)]
enum Habit {
    Office,
    /// At home on half the days, where the network changes about once a month.
    Hybrid,
    Traveller,
    /// In the office on two days in five.
    PartTime,
}

pub(super) struct Owner {
    pub user: usize,
    pub method: Method,
    pub office: Place,
    pub first_day: Time,
    /// When an intruder first guessed the password.
    pub broken_into: Option<Time>,
    habit: Habit,
}

impl Owner {
    pub fn works_at_home(&self) -> bool {
        self.habit == Habit::Hybrid
    }

    pub fn roams(&self) -> bool {
        matches!(self.habit, Habit::Hybrid | Habit::Traveller)
    }
}

/// What the generator remembers of one owner's past days.
#[derive(Default)]
struct Past {
    days: u32,
    days_at: HashMap<Place, u32>,
    last_day: Time,
    misused: Option<Time>,
}

impl Generator {
    pub(super) fn create_owners(&mut self) -> Vec<Owner> {
        let offices = [(); 4].map(|()| self.new_place());
        self.history.offices = offices.into();
        self.history.names = (0..USERS).map(|user| format!("user{user}")).collect();
        let create_owners = |user| Owner {
            user,
            method: match self.rng.u32(..100) {
                0..60 => Method::Password,
                60..90 => Method::Publickey,
                _ => Method::Multiple,
            },
            office: offices[self.rng.usize(..offices.len())],
            first_day: if self.chance(0.15) {
                self.rng.i64(0..150)
            } else {
                0
            },
            broken_into: None,
            habit: match self.rng.u32(..100) {
                0..45 => Habit::Office,
                45..75 => Habit::Hybrid,
                75..90 => Habit::Traveller,
                _ => Habit::PartTime,
            },
        };
        (0..USERS).map(create_owners).collect()
    }

    pub(super) fn work(&mut self, owner: &Owner) {
        let mut misuse_from = self.chance(INSIDERS).then(|| self.rng.i64(40..DAYS - 10));
        let mut past = Past::default();
        for (day, place) in self.calendar(owner) {
            let mut time = day * DAY + self.rng.i64(7 * HOUR..11 * HOUR);
            for _ in 0..self.rng.u32(1..=4) {
                let rusty = past.days > 0 && day - past.last_day > 7;
                let session = self.add_session(owner, time, place, rusty, &past);
                past.last_day = day;
                if misuse_from.take_if(|from| day >= *from).is_some() {
                    past.misused = Some(self.misuse(session, time + 20 * MINUTE));
                }
                time += self.rng.i64(HOUR..3 * HOUR);
            }
            past.days += 1;
            *past.days_at.entry(place).or_default() += 1;
        }
    }

    /// The days on which this owner works, and from where.
    fn calendar(&mut self, owner: &Owner) -> Vec<(Time, Place)> {
        let holidays = [(); 2].map(|()| {
            let first = self.rng.i64(0..DAYS);
            first..first + self.rng.i64(5..=21)
        });
        let (mut home, mut hotel, mut trip_ends) = (self.new_place(), self.new_place(), 0);
        let mut days = Vec::new();
        for day in owner.first_day..DAYS {
            if self.chance(1.0 / 30.0) {
                home = self.new_place();
            }
            let sets_off = day >= trip_ends && self.chance(0.1);
            if sets_off {
                trip_ends = day + self.rng.i64(2..=10);
            }
            if sets_off || self.chance(0.3) {
                hotel = self.new_place();
            }
            let attendance = match (day % 7, owner.habit) {
                (5.., _) => 0.02,
                (_, Habit::PartTime) => 0.4,
                _ => 0.96,
            };
            if holidays.iter().any(|away| away.contains(&day)) || !self.chance(attendance) {
                continue;
            }
            let place = match owner.habit {
                Habit::Hybrid if self.rng.bool() => home,
                Habit::Traveller if day < trip_ends => hotel,
                _ => owner.office,
            };
            days.push((day, place));
        }
        days
    }

    /// One session: typos, the login, and on some a sudo with typos of its own.
    fn add_session(
        &mut self,
        owner: &Owner,
        time: Time,
        place: Place,
        rusty: bool,
        past: &Past,
    ) -> usize {
        if owner.method.involves_password() {
            // A client that keeps retrying an old saved password.
            let stale = self.chance(0.0002).then(|| self.rng.u32(10..=30));
            let wrong = stale.unwrap_or_else(|| self.typos(rusty));
            let user = Some(owner.user);
            self.before(time, wrong, Step::WrongPassword { user, place });
        }
        let session = Session {
            user: owner.user,
            place,
            method: owner.method,
            rows: rows(owner, time, place, past),
            by_owner: true,
            guessed_in: None,
        };
        let length = self.rng.i64(40 * MINUTE..HOUR);
        let session = self.history.open(time, length, session);
        if self.chance(0.4) {
            let (at, wrong) = (time + self.rng.i64(2..15) * MINUTE, self.typos(rusty));
            self.before(at, wrong, Step::WrongSudoPassword(session));
            self.history.steps.push((at, Step::Sudo(session)));
        }
        session
    }

    /// Five times as likely just after a week or more away.
    fn typos(&mut self, rusty: bool) -> u32 {
        match self.rng.u32(..if rusty { 200 } else { 1000 }) {
            0..80 => 1,
            80..100 => 2,
            100..105 => self.rng.u32(3..=6),
            _ => 0,
        }
    }

    fn before(&mut self, mut time: Time, times: u32, step: Step) {
        for _ in 0..times {
            time -= self.rng.i64(4..15);
            self.history.steps.push((time, step));
        }
    }

    /// Tries root's password and forbidden commands, sometimes too seldom to be noticed.
    fn misuse(&mut self, session: usize, mut time: Time) -> Time {
        for _ in 0..self.rng.u32(5..=40) {
            time += self.rng.i64(3..30);
            let step = if self.chance(0.7) {
                Step::WrongSuPassword(session)
            } else {
                Step::SudoersRefusal(session)
            };
            self.history.steps.push((time, step));
        }
        time
    }
}

fn rows(owner: &Owner, time: Time, place: Place, past: &Past) -> Vec<Row> {
    match past.misused.map(|at| (time - at) / DAY) {
        Some(..5) => return vec![Row::InsiderAtOnce],
        Some(5..45) => return vec![Row::InsiderLater],
        _ => {}
    }
    if past.days < ESTABLISHED_AFTER {
        return Vec::from_iter((past.days >= 4).then_some(Row::Newcomer));
    }
    let familiar = past.days_at.get(&place) >= Some(&FAMILIAR_AFTER);
    let travels = owner.habit == Habit::Traveller;
    let broken_into = owner.broken_into.is_some_and(|at| at < time);
    let rows = [
        (Row::AllEstablished, true),
        (Row::Established, familiar),
        (Row::AfterBreakIn, familiar && broken_into),
        (Row::Traveller, travels),
        (Row::TravellerAway, travels && !familiar),
        (Row::NewAddress, !travels && !familiar),
    ];
    (rows.into_iter())
        .filter_map(|(row, applies)| applies.then_some(row))
        .collect()
}
