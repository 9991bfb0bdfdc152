//! Who runs each network, and in which country. Only the Freeman model looks at these.

use super::generator::Generator;
use super::owners::Owner;
use crate::history::Carrier;

const COUNTRIES: u32 = 10;
const OPERATORS_PER_COUNTRY: u32 = 5;
/// The host's own.
const HOME_COUNTRY: u32 = 0;

impl Generator {
    /// An office is its own operator, and an owner's home keeps one. Hotels and intruders are
    /// drawn alike: half of them are abroad.
    pub(super) fn assign_carriers(&mut self, owners: &[Owner]) {
        for (operator, office) in (OPERATORS_PER_COUNTRY..).zip(&self.history.offices) {
            let country = HOME_COUNTRY;
            (self.history.carriers).insert(*office, Carrier { country, operator });
        }
        let homes = Vec::from_iter(owners.iter().map(|_| self.carrier_in(HOME_COUNTRY)));
        for index in 0..self.history.sessions.len() {
            let session = &self.history.sessions[index];
            let (place, user) = (session.place, session.user);
            let carrier = if self.history.carriers.contains_key(&place) {
                continue;
            } else if session.by_owner && owners[user].works_at_home() {
                homes[user]
            } else if self.rng.bool() {
                self.carrier_in(HOME_COUNTRY)
            } else {
                let country = self.rng.u32(1..COUNTRIES);
                self.carrier_in(country)
            };
            self.history.carriers.insert(place, carrier);
        }
    }

    fn carrier_in(&mut self, country: u32) -> Carrier {
        let operator = self.rng.u32(..OPERATORS_PER_COUNTRY);
        Carrier { country, operator }
    }
}
