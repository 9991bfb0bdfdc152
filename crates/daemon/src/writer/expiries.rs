//! Logs each delegation as it expires. The expiry itself needs no daemon.

use std::collections::BTreeMap;
use std::time::Duration;

use tarbac_host::log::fields;
use tarbac_host::records::AccountRecord;
use tarbac_host::{Paths, clock};
use tarbac_model::Time;
use tarbac_model::trust::Delegation;

use crate::log;

/// The grants in force, by who received them.
#[derive(Default)]
pub struct Expiries(BTreeMap<String, Vec<Delegation>>);

impl Expiries {
    pub fn track(&mut self, record: &AccountRecord, paths: &Paths) {
        let mut grants = self.0.remove(&record.user).unwrap_or_default();
        let all = || record.account.delegations(Time::MIN);
        if grants.is_empty() && all().next().is_none() {
            return;
        }
        let now = clock::now(paths);
        // Those that have just expired are still to be announced.
        grants.retain(|grant| grant.expires <= now);
        let received = all().filter(|grant| grant.to == record.user && grant.expires > now);
        grants.extend(received.cloned());
        self.0.insert(record.user.clone(), grants);
    }

    /// Returns how long it is until the next.
    pub fn announce(&mut self, now: Time) -> Option<Duration> {
        self.0.retain(|_, grants| {
            for grant in grants.extract_if(.., |grant| grant.expires <= now) {
                log::info(&fields(&[
                    ("event", "delegation-expired"),
                    ("id", &grant.id),
                    ("role", &grant.role),
                    ("from", &grant.from),
                    ("to", &grant.to),
                ]));
            }
            !grants.is_empty()
        });
        let next = self.0.values().flatten().map(|grant| grant.expires).min()?;
        Some(Duration::from_secs(next.abs_diff(now)))
    }
}
