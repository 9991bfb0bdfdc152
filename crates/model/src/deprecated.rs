//! Released names that have others now.

use crate::trust::{
    Account, Assessment, Event, FailureReport, Familiarity, Ledger, Login, ManualChange,
    OriginFailures, OriginNotice, Profile, SessionFacts, Settings, Surroundings,
};
use crate::{Origin, Time, reason};

#[deprecated(note = "use `Familiarity`")]
pub type Footing = Familiarity;
#[deprecated(note = "use `OriginNotice`")]
pub type News = OriginNotice;
#[deprecated(note = "use `OriginFailures`")]
pub type Source = OriginFailures;
#[deprecated(note = "use `FailureReport`")]
pub type SourceReport = FailureReport;
#[deprecated(note = "use `ManualChange`")]
pub type Word = ManualChange;

#[deprecated(note = "use `reason::trust`")]
pub fn footing(assessment: &Assessment) -> String {
    reason::trust(assessment)
}

impl OriginFailures {
    #[deprecated(note = "use `user_hash`")]
    pub fn mark(user: Option<&str>) -> u32 {
        Self::user_hash(user)
    }

    #[deprecated(note = "pass it to `Account::evaluate`")]
    pub fn inform(&self, login: &mut Login, now: Time, settings: &Settings) {
        login.source = self.report(now, settings);
        login.source_settled = self.forgiven();
    }
}

impl Account {
    #[deprecated(note = "use `origin_notices`")]
    pub fn news(&self) -> &[OriginNotice] {
        self.origin_notices()
    }

    #[deprecated(note = "use `needs_origin_failures`")]
    pub fn needs_source(&self, login: &Login, now: Time, profile: &Profile) -> bool {
        self.needs_origin_failures(login, now, profile)
    }

    #[deprecated(note = "`evaluate` does this")]
    pub fn reconsider(&mut self, login: &Login, profile: &Profile) {
        self.withdraw_suspicion(login.place, login.source_settled, profile);
    }

    #[deprecated(note = "use `evaluate`")]
    pub fn session_for(&self, login: &Login, now: Time, profile: &Profile) -> SessionFacts {
        (self.evaluate(login, Surroundings::default(), now, profile)).facts
    }

    #[deprecated(note = "use `apply_and_evaluate`")]
    pub fn apply_and_assess(&mut self, event: &Event, profile: &Profile) -> Option<Assessment> {
        Some(self.apply_and_evaluate(event, profile)?.found)
    }
}

impl Ledger {
    #[deprecated(note = "use `origin_failures`")]
    pub fn sources(&self) -> impl Iterator<Item = (Origin, &OriginFailures)> {
        self.origin_failures()
    }
}
