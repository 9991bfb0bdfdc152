//! The counts and alerts that folded events give rise to.

use tarbac_host::spool::AccountEvent;
use tarbac_model::Policy;
use tarbac_model::trust::{Account, Fact};
use tarbac_store::{Database, Result};

use super::alert::{self, Alert};
use super::metrics::{self, Counter};
use super::{command, wakeup};

/// Those of one batch. They are published only once the batch is committed.
#[derive(Default)]
pub struct Updates {
    counts: Vec<(&'static Counter, Vec<String>)>,
    alerts: Vec<Alert>,
}

impl Updates {
    /// Takes one account's events, before they are added to the database.
    pub fn add<'a>(
        &mut self,
        database: &Database,
        policy: &Policy,
        events: impl Iterator<Item = &'a AccountEvent>,
    ) -> Result<()> {
        let mut events = events.peekable();
        let Some(&AccountEvent { user, uid, .. }) =
            (events.peek()).filter(|_| policy.host.monitoring.is_some())
        else {
            return Ok(());
        };
        let record = database.account(user)?.filter(|record| record.uid == *uid);
        let mut account = record.map_or_else(Account::default, |record| record.account);
        for AccountEvent { event, .. } in events {
            let evaluation = account.apply_and_evaluate(event, &policy.profile(user));
            let found = evaluation.map(|login| login.session);
            match (&event.fact, found) {
                (Fact::Login(login), Some(found)) => {
                    let suspect = if found.is_suspect() { "yes" } else { "no" };
                    self.count(&metrics::LOGINS, &[suspect]);
                    for role in &login.withheld {
                        self.count(&metrics::WITHHELD, &[role]);
                    }
                    if found.is_suspect() {
                        let details = alert::suspect_login(login, &found);
                        (self.alerts).extend(Alert::new(&policy.host, event.time, user, details));
                    }
                }
                (Fact::Roles(roles), _) => {
                    for role in &roles.lost {
                        self.count(&metrics::LOST, &[role]);
                        let details = alert::role_lost(role, roles.place, &roles.reason, true);
                        (self.alerts).extend(Alert::new(&policy.host, event.time, user, details));
                    }
                }
                (Fact::Gate(gate), _) => {
                    let result = match (&gate.refusal, gate.enforcing) {
                        (None, _) => "allowed",
                        (Some(_), true) => "refused",
                        (Some(_), false) => "would-refuse",
                    };
                    self.count(&metrics::GATES, &[&gate.service, result]);
                }
                (Fact::Failure { .. }, _) => self.count(&metrics::FAILURES, &[]),
                _ => {}
            }
        }
        Ok(())
    }

    fn count(&mut self, counter: &'static Counter, labels: &[&str]) {
        let labels = labels.iter().map(|&label| label.to_owned());
        self.counts.push((counter, labels.collect()));
    }

    pub fn publish(self) {
        for (counter, labels) in self.counts {
            counter.add(labels);
        }
        self.alerts.into_iter().for_each(command::queue);
        wakeup::notify();
    }
}
