//! Guessers, sprayers and thieves.

use std::ops::Range;

use tarbac_model::{DAY, HOUR, MINUTE, Method, Place, Time};

use super::generator::{END, Generator};
use super::owners::Owner;
use crate::history::{Row, Session, Step};

/// An account in its first weeks has no role to win, which would flatter tarbac.
const RIPE_AFTER: Time = 30 * DAY;
const FIRST_TRIES: u32 = 10;
const SPRAYS: u32 = 4;
const THEFTS_FROM_ELSEWHERE: u32 = 12;
const THEFTS_FROM_INSIDE: u32 = 4;
const VISIT: Time = 15 * MINUTE;

/// A way of guessing one account's password.
struct Style {
    row: Row,
    campaigns: u32,
    tries: u32,
    pause: Range<Time>,
    addresses: usize,
}

const STYLES: [Style; 4] = [
    Style {
        row: Row::Fast,
        campaigns: 60,
        tries: 3000,
        pause: 1..5,
        addresses: 1,
    },
    Style {
        row: Row::Slow,
        campaigns: 30,
        tries: 500,
        pause: 10 * MINUTE..2 * HOUR,
        addresses: 1,
    },
    Style {
        row: Row::Distributed,
        campaigns: 30,
        tries: 2000,
        pause: 30..10 * MINUTE,
        addresses: 200,
    },
    Style {
        row: Row::Patient,
        campaigns: 30,
        tries: 120,
        pause: 22 * HOUR..26 * HOUR,
        addresses: 1,
    },
];

impl Generator {
    pub(super) fn attack(&mut self, owners: &mut [Owner]) {
        for style in &STYLES {
            for _ in 0..style.campaigns {
                let (victim, start) = self.victim(owners, |_| true);
                self.guess(style, &mut owners[victim], start);
            }
        }
        for _ in 0..SPRAYS {
            self.spray(owners);
        }
        for theft in 0..THEFTS_FROM_ELSEWHERE + THEFTS_FROM_INSIDE {
            let (victim, start) = self.victim(owners, |owner| owner.method != Method::Multiple);
            self.steal(&owners[victim], start, theft < THEFTS_FROM_INSIDE);
        }
    }

    pub(super) fn victim(&mut self, owners: &[Owner], suits: fn(&Owner) -> bool) -> (usize, Time) {
        loop {
            let owner = &owners[self.rng.usize(..owners.len())];
            if suits(owner) {
                let ripe = owner.first_day * DAY + RIPE_AFTER;
                return (owner.user, self.rng.i64(ripe..END));
            }
        }
    }

    /// How many wrong tries come before the password in an attacker's list. The first n tries
    /// hold it with probability 0.01 (n / 10)^0.4: 1% in ten tries, 6% in a thousand.
    fn rank(&mut self, owner: &Owner) -> u32 {
        if owner.method != Method::Password {
            return u32::MAX;
        }
        (10.0 * (self.rng.f64() / 0.01).powf(2.5)) as u32
    }

    fn guess(&mut self, style: &Style, owner: &mut Owner, mut time: Time) {
        let places: Vec<Place> = (0..style.addresses).map(|_| self.new_place()).collect();
        let (rank, user) = (self.rank(owner), Some(owner.user));
        for tried in 0..style.tries {
            let place = places[self.rng.usize(..places.len())];
            if time >= END {
                return;
            } else if tried == rank {
                return self.break_in(owner, time, place, style.row, tried);
            }
            (self.history.steps).push((time, Step::WrongPassword { user, place }));
            time += self.rng.i64(style.pause.clone());
        }
    }

    /// One password against every account, and against names that are none; then the next.
    fn spray(&mut self, owners: &mut [Owner]) {
        let (place, mut time) = (self.new_place(), self.rng.i64(RIPE_AFTER..END - 7 * DAY));
        let hired = owners.iter().filter(|owner| owner.first_day * DAY < time);
        let mut list: Vec<_> = hired.map(|o| Some((o.user, self.rank(o)))).collect();
        list.extend([None; 100]);
        self.rng.shuffle(&mut list);
        let mut tried = 0;
        for round in 0..self.rng.u32(3..=12) {
            for target in &list {
                match *target {
                    Some((_, rank)) if rank < round => continue,
                    Some((user, rank)) if rank == round => {
                        self.break_in(&mut owners[user], time, place, Row::Sprayed, tried);
                    }
                    _ => {
                        let user = target.map(|(user, _)| user);
                        (self.history.steps).push((time, Step::WrongPassword { user, place }));
                        tried += 1;
                    }
                }
                time += self.rng.i64(1..10);
            }
            time += self.rng.i64(HOUR..12 * HOUR);
        }
    }

    /// The right guess, and up to five later visits, half of them from fresh addresses.
    fn break_in(&mut self, owner: &mut Owner, time: Time, place: Place, row: Row, tried: u32) {
        let rows = match row {
            _ if tried < FIRST_TRIES => vec![Row::Lucky, Row::AllGuessed],
            Row::Patient => vec![row, Row::AllGuessed],
            _ => vec![row, Row::Guessed, Row::AllGuessed],
        };
        owner.broken_into = Some(owner.broken_into.map_or(time, |first| first.min(time)));
        let guessed_in = Some(self.history.sessions.len());
        self.visit(owner, time, place, rows.clone(), guessed_in);
        for _ in 0..self.rng.u32(..=5) {
            let later = time + self.rng.i64(HOUR..14 * DAY);
            let from = [place, self.new_place()][self.rng.usize(..2)];
            self.visit(owner, later, from, rows.clone(), guessed_in);
        }
    }

    /// The owner's password or key, used a few times a day for ten days, with no failure.
    fn steal(&mut self, owner: &Owner, start: Time, from_inside: bool) {
        let place = if from_inside {
            owner.office
        } else {
            self.new_place()
        };
        let mut time = start;
        while time < start + 10 * DAY {
            let rows = match time - start {
                _ if from_inside => vec![Row::StolenOwnNetwork],
                ..DAY => vec![Row::StolenFirstDay, Row::AllStolen],
                _ => vec![Row::StolenLater, Row::AllStolen],
            };
            self.visit(owner, time, place, rows, None);
            time += self.rng.i64(HOUR..16 * HOUR);
        }
    }

    /// Returns its session, unless the history is over by then.
    pub(super) fn visit(
        &mut self,
        owner: &Owner,
        time: Time,
        place: Place,
        rows: Vec<Row>,
        guessed_in: Option<usize>,
    ) -> Option<usize> {
        let session = Session {
            user: owner.user,
            place,
            method: owner.method,
            rows,
            by_owner: false,
            guessed_in,
        };
        (time < END).then(|| self.history.open(time, VISIT, session))
    }
}
