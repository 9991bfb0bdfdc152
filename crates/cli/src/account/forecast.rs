//! The days to come, if the user logs in on each as they did today. The fold itself is run ahead.

use tarbac_api::PrincipalView;
use tarbac_model::trust::{Account, Event, Fact, Familiarity, Login, SessionFacts, SessionProof};
use tarbac_model::{DAY, Method, Opinion, Time};

pub const HORIZON_DAYS: usize = 365;

pub struct DailyLogins<'a> {
    view: &'a PrincipalView,
    session: SessionFacts,
    proof: SessionProof,
    pub account: Account,
    pub time: Time,
}

/// Whether a login like this one earns only with a proof. The forecast then supposes one each day.
pub fn takes_proofs(view: &PrincipalView) -> bool {
    view.can_prove() && *view.assessment.familiarity() != Familiarity::Familiar
}

impl<'a> DailyLogins<'a> {
    pub fn new(view: &'a PrincipalView, session: SessionFacts) -> Self {
        Self {
            view,
            session,
            proof: view.proof.clone(),
            account: view.account.clone(),
            time: view.now,
        }
    }

    pub fn apply(&mut self, fact: Fact) {
        let (time, profile) = (self.time, self.view.policy.profile(&self.view.user));
        self.account.apply(&Event { time, fact }, &profile);
    }

    pub fn next_day(&mut self, method: Method) {
        let proved = takes_proofs(self.view);
        self.time = self.time.saturating_add(DAY);
        if proved {
            self.proof.proved = Some(self.time);
        }
        self.apply(Fact::Login(Login {
            key: self.view.key(),
            can_prove: Some(self.view.can_prove()),
            proved,
            ..Login::new(self.session.place, method, "")
        }));
    }

    pub fn trust(&self) -> Opinion {
        let profile = self.view.policy.profile(&self.view.user);
        (self
            .account
            .assess_session(&self.session, &self.proof, self.time, &profile))
        .trust
    }
}
