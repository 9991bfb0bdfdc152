//! The risk score of Freeman et al., *Who Are You?* (2016): a code is asked for above a threshold.
//! The weights, the smoothing and the score of an unseen value are those of Wiefling et al.

use std::collections::HashMap;

use tarbac_model::{Method, Place, Time};

use super::{Access, Codes, Defence, play};
use crate::history::{Carrier, Extra, History, Row, Step};

/// Of the address, its network operator and its country.
const ADDRESS_WEIGHTS: [f64; 3] = [0.6, 0.3, 0.1];
/// The ratio for a feature that matches none of the user's logins at any level.
const UNSEEN: f64 = 4.0;

/// What a login shows at one level of a feature.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Value {
    Address(Place),
    Operator(Carrier),
    Country(u32),
    /// An account's own password or key, or one that was planted there.
    Credential {
        user: usize,
        is_planted: bool,
    },
}

/// Successful logins.
#[derive(Clone, Default)]
struct Logins {
    total: f64,
    with: HashMap<Value, f64>,
    operators_and_countries: f64,
}

impl Logins {
    fn add(&mut self, values: [Value; 4]) {
        self.total += 1.0;
        for value in values {
            let count = self.with.entry(value).or_default();
            if *count == 0.0 && matches!(value, Value::Operator(_) | Value::Country(_)) {
                self.operators_and_countries += 1.0;
            }
            *count += 1.0;
        }
    }

    fn count(&self, value: Value) -> f64 {
        self.with.get(&value).copied().unwrap_or(0.0)
    }

    fn share(&self, value: Value) -> f64 {
        self.count(value) / self.total
    }

    /// Leaves room for one unseen value, and for one more under each value of a coarser level.
    fn smoothed_share(&self, value: Value, coarser_levels: f64, coarser_values: f64) -> f64 {
        let (count, room) = (self.count(value), self.total + coarser_values + 1.0);
        if count == 0.0 {
            return 1.0 / room;
        }
        count / (count + coarser_levels + 1.0) * count / room
    }
}

pub struct Freeman<'a> {
    pub codes: Codes<'a>,
    /// For each session.
    pub risks: Vec<f64>,
    history: &'a History,
    threshold: f64,
    everyone: Logins,
    by_user: HashMap<usize, Logins>,
}

impl<'a> Freeman<'a> {
    pub fn new(history: &'a History, threshold: f64) -> Self {
        Self {
            codes: Codes::new(history),
            risks: vec![0.0; history.sessions.len()],
            history,
            threshold,
            everyone: Logins::default(),
            by_user: HashMap::new(),
        }
    }

    /// With the threshold that, in hindsight, asks about `times` of the established owners' sessions.
    pub fn asking(history: &'a History, times: usize) -> Self {
        let mut trial = Self::new(history, 0.0);
        play(history, &mut trial);
        let mut risks: Vec<f64> = (history.sessions.iter().zip(trial.risks))
            .filter(|(session, _)| session.rows.contains(&Row::AllEstablished))
            .filter_map(|(session, risk)| (session.method != Method::Multiple).then_some(risk))
            .collect();
        risks.sort_by(|a, b| b.total_cmp(a));
        Self::new(history, risks.get(times).copied().unwrap_or(0.0))
    }

    fn values(&self, index: usize) -> [Value; 4] {
        let session = &self.history.sessions[index];
        let carrier = (self.history.carriers.get(&session.place))
            .copied()
            .unwrap_or_default();
        [
            Value::Address(session.place),
            Value::Operator(carrier),
            Value::Country(carrier.country),
            Value::Credential {
                user: session.user,
                is_planted: self.history.extras.get(&index) == Some(&Extra::PlantedKey),
            },
        ]
    }

    /// Infinite for a user's first login, which the model does not score.
    fn risk(&self, user: usize, [address, operator, country, credential]: [Value; 4]) -> f64 {
        let (all, Some(own)) = (&self.everyone, self.by_user.get(&user)) else {
            return f64::INFINITY;
        };
        let weighted = |logins: &Logins, of_address: f64| -> f64 {
            let shares = [of_address, logins.share(operator), logins.share(country)];
            shares.iter().zip(ADDRESS_WEIGHTS).map(|(s, w)| s * w).sum()
        };
        let ratio = |global: f64, local: f64| if local == 0.0 { UNSEEN } else { global / local };
        let smoothed = all.smoothed_share(address, 2.0, all.operators_and_countries);
        let of_address = ratio(weighted(all, smoothed), weighted(own, own.share(address)));
        let of_credential = ratio(
            all.smoothed_share(credential, 0.0, 0.0),
            own.share(credential),
        );
        of_address * of_credential / self.by_user.len() as f64 / (own.total / all.total)
    }
}

impl Defence for Freeman<'_> {
    fn wrong_password(&mut self, _: Time, _: Option<usize>, _: Place) {}

    fn login(&mut self, _: Time, index: usize) -> Access {
        let (session, values) = (&self.history.sessions[index], self.values(index));
        self.risks[index] = self.risk(session.user, values);
        let asks = self.risks[index] > self.threshold && session.method != Method::Multiple;
        if asks && !self.codes.ask(index) {
            return Access::Held;
        }
        self.everyone.add(values);
        self.by_user.entry(session.user).or_default().add(values);
        Access::Admin
    }

    fn in_session(&mut self, _: Time, session: usize, step: Step) -> Option<Access> {
        if step == Step::Enrol(session) {
            self.codes.replace_secret(session);
        }
        None
    }
}
