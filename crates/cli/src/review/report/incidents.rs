//! What went wrong with each account, and whether it is over. It is read off the account as each
//! event leaves it, so that the rules stay in the fold.

use std::collections::BTreeMap;

use tarbac_model::trust::{Account, Assessment};
use tarbac_model::{Time, reason};

use crate::output::page::{because, counted};
use crate::period::Period;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    SuspectLogins,
    SuspectPassword,
    Suspension,
    /// An origin or a key was disowned, and nobody has cleaned up after it.
    Disowned,
}

pub struct Incident {
    pub kind: Kind,
    /// `None` if that was on another host, or before the events that are kept.
    pub began: Option<Time>,
    pub ended: Option<Time>,
    /// Of suspect logins; otherwise 1.
    pub count: usize,
    pub reason: String,
}

#[derive(Default)]
struct Case {
    incidents: Vec<Incident>,
    /// When the password was last cleared, as the previous event left it.
    cleared: Option<Time>,
}

/// By user.
#[derive(Default)]
pub struct Incidents(BTreeMap<String, Case>);

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::SuspectLogins => "suspect_logins",
            Self::SuspectPassword => "suspect_password",
            Self::Suspension => "suspension",
            Self::Disowned => "disowned",
        }
    }
}

impl Incident {
    pub fn what(&self) -> String {
        match self.kind {
            Kind::SuspectLogins => counted(self.count, "suspect login"),
            Kind::SuspectPassword => "suspect password".into(),
            Kind::Suspension => "suspended".into(),
            Kind::Disowned => "disowned login".into(),
        }
    }
}

impl Case {
    fn open(&mut self, kind: Kind) -> Option<&mut Incident> {
        (self.incidents.iter_mut()).rfind(|it| it.kind == kind && it.ended.is_none())
    }

    fn begin(&mut self, kind: Kind, began: Option<Time>, reason: impl FnOnce() -> String) {
        if self.open(kind).is_none() {
            self.incidents.push(Incident {
                kind,
                began,
                ended: None,
                count: 1,
                reason: reason(),
            });
        }
    }

    /// Says whether one was open.
    fn end(&mut self, kind: Kind, time: Time) -> bool {
        self.open(kind).map(|it| it.ended = Some(time)).is_some()
    }
}

impl Incidents {
    /// `account` has just taken an event of that time. `login` is its assessment, if it was one.
    pub fn follow(
        &mut self,
        user: &str,
        time: Time,
        account: &Account,
        login: Option<&Assessment>,
    ) {
        self.compare(user, time, Some(time), account);
        // Suspect logins are one incident, until the password is changed or cleared.
        if let Some(login) = login.filter(|login| login.is_suspect()) {
            let case = self.0.entry(user.into()).or_default();
            case.cleared = account.password_cleared();
            match case.open(Kind::SuspectLogins) {
                Some(incident) => incident.count += 1,
                None => case.begin(Kind::SuspectLogins, Some(time), || reason::trust(login)),
            }
        }
    }

    /// For an account as it is found at that time, with no event that would date a change.
    pub fn find(&mut self, user: &str, time: Time, account: &Account) {
        self.compare(user, time, None, account);
    }

    fn compare(&mut self, user: &str, time: Time, began: Option<Time>, account: &Account) {
        let (suspicion, suspension) = (account.suspicion(), account.suspension());
        let disowned = (account.suspects().iter())
            .rfind(|it| it.by.is_some() && account.intruded(time) >= Some(it.since));
        let is_calm = suspicion.is_none() && suspension.is_none() && disowned.is_none();
        if is_calm && !self.0.contains_key(user) {
            return;
        }
        let case = self.0.entry(user.into()).or_default();
        let mut is_settled = case.cleared != account.password_cleared();
        case.cleared = account.password_cleared();
        match suspicion {
            Some(it) => case.begin(Kind::SuspectPassword, Some(it.since), || {
                reason::cause(&it.cause)
            }),
            None => is_settled |= case.end(Kind::SuspectPassword, time),
        }
        if let Some(it) = suspension {
            case.begin(Kind::Suspension, began, || {
                format!("by {}{}", it.by, because(&it.reason))
            });
        } else {
            case.end(Kind::Suspension, time);
        }
        match disowned {
            Some(it) => case.begin(Kind::Disowned, Some(it.since), || {
                format!("{}: {}", it.of, reason::cause(&it.cause()))
            }),
            None => drop(case.end(Kind::Disowned, time)),
        }
        if is_settled && account.denials().next().is_none() {
            case.end(Kind::SuspectLogins, time);
        }
    }

    /// Keeps those that were open at some time in the period.
    pub fn limit_to(&mut self, period: &Period) {
        for case in self.0.values_mut() {
            case.incidents.retain(|it| {
                it.began <= Some(*period.end()) && it.ended.is_none_or(|end| end >= *period.start())
            });
        }
    }

    /// The open ones first, and then the newest.
    pub fn sorted(&self) -> Vec<(&str, &Incident)> {
        let mut all = Vec::new();
        for (user, case) in &self.0 {
            all.extend(case.incidents.iter().map(|it| (user.as_str(), it)));
        }
        all.sort_by_key(|(_, it)| (it.ended.is_some(), std::cmp::Reverse(it.began)));
        all
    }
}
