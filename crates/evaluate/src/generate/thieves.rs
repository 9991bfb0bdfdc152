//! Thieves who know about proofs: they wait, follow the owner, plant a key or phish a code.

use tarbac_model::{DAY, HOUR, MINUTE, Method, Time};

use super::generator::{END, Generator};
use super::owners::Owner;
use crate::history::{Extra, Row, Step};

/// Of each kind, in one history.
const THIEVES: u32 = 4;
/// The default of `lasts`, fixed here so that no row depends on a defence.
const FIRST_HOURS: Time = 12 * HOUR;

impl Generator {
    /// Comes after the owners' sessions, which some of these watch.
    pub(super) fn add_adapted_thieves(&mut self, owners: &[Owner]) {
        let has_one_method = |owner: &Owner| owner.method != Method::Multiple;
        let roams = |owner: &Owner| owner.method != Method::Multiple && owner.roams();
        let has_a_key = |owner: &Owner| owner.method == Method::Publickey;
        for _ in 0..THIEVES {
            let (victim, start) = self.victim(owners, has_one_method);
            self.wait(&owners[victim], start);
            let (victim, start) = self.victim(owners, roams);
            self.follow(&owners[victim], start);
            let (victim, start) = self.victim(owners, has_a_key);
            self.plant_key(&owners[victim], start);
            let (victim, start) = self.victim(owners, has_one_method);
            self.phish(&owners[victim], start);
            let (victim, start) = self.victim(owners, has_one_method);
            self.phish_and_enrol(&owners[victim], start);
        }
    }

    /// One login every day or two from the same place, for as long as the history lasts.
    fn wait(&mut self, owner: &Owner, mut time: Time) {
        let place = self.new_place();
        while time < END {
            self.visit(
                owner,
                time,
                place,
                vec![Row::StolenPatient, Row::AllStolen],
                None,
            );
            time += self.rng.i64(DAY..2 * DAY);
        }
    }

    /// For a month, on whichever network the owner uses away from the office, soon after them.
    fn follow(&mut self, owner: &Owner, start: Time) {
        for (time, session) in self.logins_of(owner, start) {
            let place = self.history.sessions[session].place;
            if place != owner.office && time < start + 30 * DAY {
                let later = time + self.rng.i64(10 * MINUTE..6 * HOUR);
                self.visit(owner, later, place, vec![Row::StolenBesideOwner], None);
            }
        }
    }

    /// A key of the thief's has got into `authorized_keys`, and comes from the owner's office.
    fn plant_key(&mut self, owner: &Owner, start: Time) {
        for time in self.visits_from(start, 10 * DAY) {
            let session = self.visit(owner, time, owner.office, vec![Row::PlantedKey], None);
            (self.history.extras).extend(session.map(|at| (at, Extra::PlantedKey)));
        }
    }

    /// The credential and one fresh code, which the first login spends.
    fn phish(&mut self, owner: &Owner, start: Time) {
        let place = self.new_place();
        for time in self.visits_from(start, 10 * DAY) {
            let row = if time - start < FIRST_HOURS {
                Row::PhishedAtOnce
            } else {
                Row::PhishedLater
            };
            let session = self.visit(owner, time, place, vec![row], None);
            let first = session.filter(|_| time == start);
            (self.history.extras).extend(first.map(|at| (at, Extra::PhishedCode)));
        }
    }

    /// The same, but the first session puts the thief's own secret in place of the owner's.
    fn phish_and_enrol(&mut self, owner: &Owner, start: Time) {
        let (place, first) = (self.new_place(), self.history.sessions.len());
        for time in self.visits_from(start, 10 * DAY) {
            let session = self.visit(owner, time, place, vec![Row::PhishedAndEnrolled], None);
            let extra = if time == start {
                Extra::PhishedCode
            } else {
                Extra::SecretFrom(first)
            };
            self.history.extras.extend(session.map(|at| (at, extra)));
        }
        (self.history.steps).push((start + MINUTE, Step::Enrol(first)));
        for (_, session) in self.logins_of(owner, start) {
            let rows = &mut self.history.sessions[session].rows;
            if rows.contains(&Row::AllEstablished) && !rows.contains(&Row::SecretReplaced) {
                rows.push(Row::SecretReplaced);
            }
        }
    }

    /// A few a day.
    fn visits_from(&mut self, start: Time, length: Time) -> Vec<Time> {
        let next = |time: &Time| Some(time + self.rng.i64(HOUR..16 * HOUR));
        (std::iter::successors(Some(start), next))
            .take_while(|time| *time < start + length)
            .collect()
    }

    /// The owner's own, with their sessions.
    fn logins_of(&self, owner: &Owner, since: Time) -> Vec<(Time, usize)> {
        let own = |&(time, step): &(Time, Step)| {
            let Step::Login(index) = step else {
                return None;
            };
            let session = &self.history.sessions[index];
            (session.by_owner && session.user == owner.user && time >= since)
                .then_some((time, index))
        };
        self.history.steps.iter().filter_map(own).collect()
    }
}
