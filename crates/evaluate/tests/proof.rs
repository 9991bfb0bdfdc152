//! The defences that ask for a code, against the thieves who know of it.

use tarbac_evaluate::defence::Access::{Admin, Held};
use tarbac_evaluate::defence::{Access, AlwaysAsk, Freeman, WithProof, play};
use tarbac_evaluate::history::{Carrier, Extra, History, Row, Session, Step};
use tarbac_evaluate::score::{Column, Outcome, PROOF_TARGETS, Scores};
use tarbac_evaluate::table;
use tarbac_model::{DAY, HOUR, Method, Place, Time};

const OFFICE: &str = "192.0.2.1";
const HOTEL: &str = "198.51.100.1";
const THIEF: &str = "203.0.113.1";
/// Sessions at the office, one a day, with which each story begins.
const PAST: usize = 30;

struct Story {
    history: History,
    method: Method,
}

impl Story {
    fn new(method: Method) -> Self {
        let mut history = History::default();
        history.names.push("alice".into());
        let mut story = Self { history, method };
        for day in 1..=PAST as Time {
            story.owner(-day * DAY, OFFICE);
        }
        story
    }

    /// `after` the past.
    fn open(&mut self, after: Time, from: &str, by_owner: bool) -> usize {
        let session = Session {
            user: 0,
            place: Place::from_remote_host(from),
            method: self.method,
            rows: Vec::new(),
            by_owner,
            guessed_in: None,
        };
        let session = self.history.open(time(after), 600, session);
        self.history.steps.sort_by_key(|(time, _)| *time);
        session
    }

    fn owner(&mut self, after: Time, from: &str) {
        self.open(after, from, true);
    }

    fn thief(&mut self, after: Time, from: &str, extra: Option<Extra>) -> usize {
        let session = self.open(after, from, false);
        self.history.extras.extend(extra.map(|it| (session, it)));
        session
    }

    /// What each session after the past got, and whether it was asked.
    fn with_proof(&self) -> Vec<(Access, bool)> {
        let mut defence = WithProof::new(&self.history).unwrap();
        let outcomes = play(&self.history, &mut defence).into_iter();
        outcomes.zip(defence.codes.asked).skip(PAST).collect()
    }

    fn always_asked(&self) -> Vec<Access> {
        play(&self.history, &mut AlwaysAsk::new(&self.history)).split_off(PAST)
    }
}

fn time(after: Time) -> Time {
    (PAST as Time + 1) * DAY + 9 * HOUR + after
}

const PROVED: (Access, bool) = (Admin, true);
const UNASKED: (Access, bool) = (Admin, false);
const STOPPED: (Access, bool) = (Held, true);

#[test]
fn a_traveller_is_asked_once_a_day_until_the_hotel_is_familiar() {
    let mut story = Story::new(Method::Publickey);
    for after in [0, HOUR, DAY, 2 * DAY, 3 * DAY] {
        story.owner(after, HOTEL);
    }
    assert_eq!(
        story.with_proof(),
        [PROVED, UNASKED, PROVED, PROVED, UNASKED]
    );
}

#[test]
fn waiting_gains_a_thief_nothing() {
    let mut story = Story::new(Method::Password);
    for day in 0..20 {
        story.thief(day * DAY, THIEF, None);
    }
    assert_eq!(story.with_proof(), [STOPPED; 20]);
}

#[test]
fn the_owners_network_serves_a_stolen_key_and_not_a_planted_one() {
    let mut story = Story::new(Method::Publickey);
    story.thief(0, OFFICE, None);
    story.thief(HOUR, OFFICE, Some(Extra::PlantedKey));
    story.thief(2 * HOUR, HOTEL, None);
    story.owner(3 * HOUR, HOTEL);
    story.thief(4 * HOUR, HOTEL, None);
    assert_eq!(
        story.with_proof(),
        [UNASKED, STOPPED, STOPPED, PROVED, UNASKED]
    );
    assert_eq!(story.always_asked(), [Held, Held, Held, Admin, Held]);
}

#[test]
fn a_phished_code_buys_twelve_hours() {
    let mut story = Story::new(Method::Password);
    story.thief(0, THIEF, Some(Extra::PhishedCode));
    story.thief(11 * HOUR, THIEF, None);
    story.thief(13 * HOUR, THIEF, None);
    assert_eq!(story.with_proof(), [PROVED, UNASKED, STOPPED]);
    assert_eq!(story.always_asked(), [Admin, Held, Held]);
}

#[test]
fn one_phished_code_does_not_replace_the_secret() {
    let mut story = Story::new(Method::Password);
    let first = story.thief(0, THIEF, Some(Extra::PhishedCode));
    story.history.steps.push((time(60), Step::Enrol(first)));
    story.thief(DAY, THIEF, Some(Extra::SecretFrom(first)));
    story.owner(2 * DAY, HOTEL);
    story.owner(3 * DAY, OFFICE);
    assert_eq!(story.with_proof(), [PROVED, STOPPED, PROVED, UNASKED]);
    assert_eq!(story.always_asked(), [Admin, Admin, Held, Held]);
}

#[test]
fn freemans_score_rises_with_each_level_that_is_new() {
    let mut story = Story::new(Method::Publickey);
    for (from, country, operator) in [(OFFICE, 0, 0), (HOTEL, 0, 1), (THIEF, 1, 0)] {
        let place = Place::from_remote_host(from);
        (story.history.carriers).insert(place, Carrier { country, operator });
        story.thief(0, from, None);
    }
    let mut freeman = Freeman::new(&story.history, 0.0);
    play(&story.history, &mut freeman);
    // By hand, for one user with 30 logins from one address, operator and country.
    let credential = 30.0 / 31.0 * 30.0 / 31.0;
    let at_office = 0.6 * (30.0 / 33.0) * (30.0 / 33.0) + 0.3 + 0.1;
    let in_country = (0.6 / 33.0 + 0.1) / 0.1;
    for (risk, address) in freeman.risks[PAST..]
        .iter()
        .zip([at_office, in_country, 4.0])
    {
        assert!((risk - address * credential).abs() < 1e-9, "{risk}");
    }
    let outcomes = play(&story.history, &mut Freeman::new(&story.history, 2.0));
    assert_eq!(outcomes[PAST..], [Admin, Admin, Held]);
}

#[test]
fn one_history_stops_strangers_spares_owners_and_shows_what_gets_through() {
    let scores = Scores::measure(1..2).unwrap();
    let tables = table::markdown(&scores);
    assert!(PROOF_TARGETS.iter().all(|it| scores.meets(it)), "{tables}");
    let share = |row, column| scores.count(row).percent(column);
    assert!(share(Row::AllStolen, Column::WithResets) > 50.0);
    for row in [
        Row::StolenOwnNetwork,
        Row::StolenBesideOwner,
        Row::PhishedAtOnce,
    ] {
        assert!(share(row, Column::WithProof) > 50.0, "{row:?}");
    }
    for row in [Row::StolenPatient, Row::PlantedKey, Row::PhishedLater] {
        assert_eq!(share(row, Column::WithProof), 0.0, "{row:?}");
    }
    let asked = |column| (scores.count(Row::AllEstablished)).percent_with(Outcome::Asked, column);
    assert!(
        (asked(Column::Freeman) - asked(Column::WithProof)).abs() < 0.2,
        "{tables}"
    );
    assert!(asked(Column::WithProof) > 1.0 && asked(Column::AlwaysAsk) > 80.0);
}
