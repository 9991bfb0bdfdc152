//! The counts and alerts that folded events give rise to.

use std::sync::Mutex;

use serde_json::{Value, json};
use tarbac_host::spool::AccountEvent;
use tarbac_model::trust::{
    AccessRequest, Account, Change, Evaluation, Event, Fact, ManualChange, RequestAnswer,
    Surroundings,
};
use tarbac_model::{Policy, Time};
use tarbac_store::{Database, Result};

use super::alert::{self, Alert};
use super::metrics::{self, Counter};
use super::mutex::lock;
use super::throttle::{A_FEW_THEN_HOURLY, DAILY, Rate, Throttle};
use super::{command, novelty, wakeup};

static THROTTLE: Mutex<Throttle> = Mutex::new(Throttle::new());

/// Those of one batch. They are published only once the batch is committed.
#[derive(Default)]
pub struct Updates {
    counts: Vec<(&'static Counter, Vec<String>)>,
    alerts: Vec<(Alert, Time, Option<Rate>)>,
}

/// Follows one account through its events.
struct Observer<'a> {
    updates: &'a mut Updates,
    database: &'a Database,
    policy: &'a Policy,
    user: &'a str,
    account: Account,
    /// A login of this batch did not name its key.
    has_hidden_key: bool,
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
        let mut observer = Observer {
            updates: self,
            database,
            policy,
            user,
            account: record.map_or_else(Account::default, |record| record.account),
            has_hidden_key: false,
        };
        events.try_for_each(|pending| observer.event(&pending.event))
    }

    pub fn publish(self) {
        for (counter, labels) in self.counts {
            counter.add(labels);
        }
        for (mut alert, time, rate) in self.alerts {
            if let Some(rate) = rate {
                let [user, event] =
                    ["user", "event"].map(|key| alert.message[key].as_str().unwrap_or_default());
                let Some(suppressed) = lock(&THROTTLE).admit(user, event, time, rate) else {
                    metrics::ALERTS.add(vec!["suppressed".into()]);
                    continue;
                };
                alert.message["suppressed"] = json!(suppressed);
            }
            command::queue(alert);
        }
        wakeup::notify();
    }
}

impl Observer<'_> {
    fn event(&mut self, event: &Event) -> Result<()> {
        let (time, profile) = (event.time, self.policy.profile(self.user));
        let evaluate =
            |login| (self.account).evaluate(login, Surroundings::default(), time, &profile);
        match &event.fact {
            Fact::Login(login) => {
                let evaluation = evaluate(login);
                self.login(time, &evaluation)?;
                self.account = evaluation.account;
                return Ok(());
            }
            Fact::Held(login) => {
                let details = alert::login_held(&evaluate(login));
                self.count(&metrics::HELD, &[]);
                self.alert(time, details, Some(A_FEW_THEN_HOURLY));
            }
            Fact::Roles(roles) => {
                for role in &roles.lost {
                    self.count(&metrics::LOST, &[role]);
                    let details = alert::role_lost(role, roles.place, &roles.reason, true);
                    self.alert(time, details, None);
                }
            }
            Fact::Gate(gate) => {
                let result = match (&gate.refusal, gate.enforcing) {
                    (None, _) => "allowed",
                    (Some(_), true) => "refused",
                    (Some(_), false) => "would-refuse",
                };
                self.count(&metrics::GATES, &[&gate.service, result]);
            }
            Fact::Failure { .. } => self.count(&metrics::FAILURES, &[]),
            Fact::Proof(_) => self.count(&metrics::PROOFS, &["session"]),
            Fact::WrongCode { place, session } => {
                self.count(&metrics::WRONG_CODES, &[]);
                let count = self.account.wrong_codes(time, &profile).saturating_add(1);
                if count > profile.settings.typos {
                    let details = alert::wrong_codes(*place, session.as_deref(), count);
                    self.alert(time, details, Some(DAILY));
                }
            }
            Fact::Enrolment(enrolment) => {
                let details = alert::enrolment(enrolment, self.account.enrolled().is_some());
                self.alert(time, details, Some(A_FEW_THEN_HOURLY));
            }
            Fact::Word(ManualChange {
                by,
                reason,
                change: Change::Disown(of),
            }) => {
                self.alert(time, alert::disowned(of, by, reason), None);
            }
            Fact::Request(AccessRequest { id, .. }) | Fact::Answer(RequestAnswer { id, .. }) => {
                self.request(event, id);
                return Ok(());
            }
            _ => {}
        }
        self.account.apply(event, &profile);
        Ok(())
    }

    /// Only what the fold takes: it bounds the requests, and takes each answer once.
    fn request(&mut self, event: &Event, id: &str) {
        let before = self.account.request(id).cloned();
        self.account.apply(event, &self.policy.profile(self.user));
        let after = self.account.request(id).cloned();
        let Some(record) = after.filter(|after| Some(after) != before.as_ref()) else {
            return;
        };
        let (result, details) = match record.answers.last() {
            Some(answer) => (
                answer.reply.name(),
                alert::request_answered(&record.request, answer),
            ),
            None => ("made", alert::request(&record.request)),
        };
        self.count(&metrics::REQUESTS, &[result]);
        self.alert(event.time, details, None);
    }

    fn login(&mut self, time: Time, evaluation: &Evaluation) -> Result<()> {
        let (login, profile) = (&evaluation.login, self.policy.profile(self.user));
        let is_suspect = evaluation.session.is_suspect();
        self.count(&metrics::LOGINS, &[if is_suspect { "yes" } else { "no" }]);
        for role in &login.withheld {
            self.count(&metrics::WITHHELD, &[role]);
        }
        if login.proved {
            self.count(&metrics::PROOFS, &["door"]);
        }
        // That alert names the origin already.
        if is_suspect {
            self.alert(time, alert::suspect_login(evaluation), None);
        } else if novelty::is_new_origin(&self.account, evaluation, &profile) {
            self.alert(time, alert::new_origin(evaluation), Some(A_FEW_THEN_HOURLY));
        }
        if novelty::is_new_key(&self.account, evaluation, &profile)
            && !(novelty::is_learning_keys(&self.account, login, time) && self.had_hidden_key()?)
        {
            let details = alert::new_credential(evaluation);
            self.alert(time, details, Some(A_FEW_THEN_HOURLY));
        }
        self.has_hidden_key |= novelty::hides_its_key(login);
        Ok(())
    }

    fn had_hidden_key(&self) -> Result<bool> {
        let stored = self.database.newest_logins(self.user, Time::MIN)?;
        Ok(self.has_hidden_key || stored.iter().any(novelty::hides_its_key))
    }

    fn count(&mut self, counter: &'static Counter, labels: &[&str]) {
        let labels = labels.iter().map(|&label| label.to_owned());
        self.updates.counts.push((counter, labels.collect()));
    }

    fn alert(&mut self, time: Time, details: Value, rate: Option<Rate>) {
        let alert = Alert::new(&self.policy.host, time, self.user, details);
        (self.updates.alerts).extend(alert.map(|alert| (alert, time, rate)));
    }
}
