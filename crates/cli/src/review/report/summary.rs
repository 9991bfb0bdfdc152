//! What a report holds, whichever its source and its form.

use std::collections::BTreeMap;

use serde_json::Value;
use tarbac_model::trust::{Assessment, Familiarity};
use tarbac_model::{
    Certificate, Credential, Key, Method, Opinion, Origin, Place, Policy, Time, TrustInterval,
    reason,
};

use super::actions::Action;
use super::incidents::Incidents;
use crate::output::proof::presented;

/// The column of the sections that only a policy with `[proof]` fills.
const CREDENTIAL: &str = "credential";

#[derive(Default)]
pub struct Summary {
    /// For logs, the one that `--host` chose.
    pub host: Option<String>,
    /// As asked for. `period` is that of the events.
    pub since: Option<Time>,
    pub until: Option<Time>,
    pub is_replay: bool,
    pub is_enforcing: bool,
    pub asks_for_proof: bool,
    pub period: Option<(Time, Time)>,
    pub roles: Vec<(String, TrustInterval)>,
    pub users: BTreeMap<String, Person>,
    pub refused: Rows,
    pub would_refuse: Rows,
    pub withheld: Rows,
    pub suspect: Rows,
    pub held: Rows,
    pub unproven: Rows,
    pub proven: Rows,
    pub proofs: Rows,
    pub wrong_codes: Rows,
    pub requests: Rows,
    pub incidents: Incidents,
    /// How many each user has open now.
    pub suspect_sessions: BTreeMap<String, usize>,
    /// What needs action, besides incidents.
    pub waiting: Vec<Action>,
    /// What the report could not cover.
    pub notes: Vec<String>,
}

#[derive(Default)]
pub struct Person {
    /// The standing, oldest first.
    pub curve: Vec<(Time, Opinion)>,
    pub logins: Vec<LoginPoint>,
}

pub struct LoginPoint {
    pub time: Time,
    pub trust: Opinion,
    pub suspect: bool,
}

/// Something that befell one session.
#[derive(Clone, Copy)]
pub struct EventContext<'a> {
    pub user: &'a str,
    pub time: Time,
    pub place: Place,
    pub trust: Opinion,
    /// Known for a login, and not at a gate.
    pub credential: Option<&'a Credential>,
    pub key: Option<&'a Key>,
}

/// Like occasions, with the place, credential, trust and reason of the least trusted.
pub struct Row {
    pub user: String,
    pub what: String,
    pub count: u64,
    pub first: Time,
    pub last: Time,
    pub place: Place,
    pub trust: Opinion,
    pub credential: Option<String>,
    pub certificate: Option<Certificate>,
    pub reason: String,
    /// What only JSON has room for, in the one section that has any.
    pub details: Value,
}

#[derive(Default)]
pub struct Rows(BTreeMap<(String, String, Origin), Row>);

pub struct Section<'a> {
    pub title: &'static str,
    /// Its name in JSON.
    pub key: &'static str,
    /// The name of [`Row::what`].
    pub column: &'static str,
    pub rows: &'a Rows,
}

impl EventContext<'_> {
    fn way_in(&self, method: Method) -> String {
        (self.credential).map_or(method.name().into(), Credential::to_string)
    }
}

impl Rows {
    pub fn add(
        &mut self,
        at: EventContext,
        what: &str,
        reason: impl FnOnce() -> String,
    ) -> &mut Row {
        let key = (at.user.to_owned(), what.to_owned(), at.place.origin());
        let row = self.0.entry(key).or_insert_with(|| Row {
            user: at.user.into(),
            what: what.into(),
            count: 0,
            first: at.time,
            last: at.time,
            place: at.place,
            trust: at.trust,
            credential: None,
            certificate: None,
            reason: String::new(),
            details: Value::Null,
        });
        if row.count == 0 || !at.trust.exceeds(row.trust) {
            (row.place, row.trust, row.reason) = (at.place, at.trust, reason());
            row.credential = presented(at.key, at.credential);
            row.certificate = at.key.and_then(|key| key.certificate.clone());
        }
        row.count += 1;
        (row.first, row.last) = (row.first.min(at.time), row.last.max(at.time));
        row
    }

    pub fn iter(&self) -> impl Iterator<Item = &Row> {
        self.0.values()
    }

    pub fn total(&self) -> u64 {
        self.iter().map(|row| row.count).sum()
    }
}

impl Summary {
    pub fn under(policy: &Policy) -> Self {
        let roles = policy.roles.iter();
        Self {
            roles: (roles.map(|(name, role)| (name.clone(), role.interval))).collect(),
            asks_for_proof: policy.host.proof.is_some(),
            ..Self::default()
        }
    }

    pub fn standing(&mut self, user: &str, time: Time, standing: Opinion) {
        let (first, last) = self.period.unwrap_or((time, time));
        self.period = Some((first.min(time), last.max(time)));
        let person = self.users.entry(user.into()).or_default();
        person.curve.push((time, standing));
    }

    pub fn login(&mut self, at: EventContext, method: Method, found: &Assessment) {
        self.standing(at.user, at.time, found.standing);
        let person = self.users.entry(at.user.into()).or_default();
        person.logins.push(LoginPoint {
            time: at.time,
            trust: found.trust,
            suspect: found.is_suspect(),
        });
        let why = || reason::trust(found);
        match found.familiarity() {
            Familiarity::Suspect(_) => self.suspect.add(at, method.name(), why),
            Familiarity::Unproven(_) => self.unproven.add(at, &at.way_in(method), why),
            Familiarity::Proven => {
                let why = || "it proved, or an earlier proof served it".into();
                self.proven.add(at, &at.way_in(method), why)
            }
            _ => return,
        };
    }

    pub fn held_login(&mut self, at: EventContext, method: Method, found: &Assessment) {
        self.standing(at.user, at.time, found.standing);
        self.held
            .add(at, &at.way_in(method), || match found.is_in_doubt() {
                true => reason::trust(found),
                false => "under an earlier policy; see the auth log".into(),
            });
    }

    pub fn logins(&self) -> usize {
        self.users.values().map(|person| person.logins.len()).sum()
    }

    pub fn sections(&self) -> [Section<'_>; 10] {
        let section = |title, key, column, rows| Section {
            title,
            key,
            column,
            rows,
        };
        let (would, withheld) = (&self.would_refuse, &self.withheld);
        [
            section("Suspect logins", "suspect_logins", "method", &self.suspect),
            section("Held at the door", "held_logins", CREDENTIAL, &self.held),
            section(
                "Unproven logins",
                "unproven_logins",
                CREDENTIAL,
                &self.unproven,
            ),
            section("Proven logins", "proven_logins", CREDENTIAL, &self.proven),
            section("Proofs given", "proofs", "factor", &self.proofs),
            section("Wrong codes", "wrong_codes", "factor", &self.wrong_codes),
            section("Requests", "requests", "request", &self.requests),
            section("Refused", "refused", "action", &self.refused),
            section("Would have been refused", "would_refuse", "action", would),
            section("Roles withheld at login", "withheld", "role", withheld),
        ]
    }

    /// A log holds no real refusals and no held logins.
    pub fn shown_sections(&self) -> impl Iterator<Item = Section<'_>> {
        self.sections()
            .into_iter()
            .filter(|section| match section.key {
                "refused" | "held_logins" if self.is_replay => false,
                "proofs" | "wrong_codes" | "requests" => section.rows.total() > 0,
                _ => {
                    section.column != CREDENTIAL || self.asks_for_proof || section.rows.total() > 0
                }
            })
    }
}

impl Person {
    pub fn standing(&self) -> Opinion {
        self.curve.last().map_or(Opinion::UNKNOWN, |point| point.1)
    }

    pub fn suspect_logins(&self) -> usize {
        self.logins.iter().filter(|login| login.suspect).count()
    }
}
