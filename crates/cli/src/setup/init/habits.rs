//! What the host's history says of each account: its standing, and where it logs in from.

use std::collections::BTreeMap;

use tarbac_analysis::Visits;
use tarbac_history::{History, Kind, Options, host_sources};
use tarbac_host::Identity;
use tarbac_model::trust::{Familiarity, Ledger};
use tarbac_model::{DAY, Method, Opinion, Origin, Place, Policy, Time};

use super::days::Days;

/// The span over which the trust of past logins is summed up.
pub const RECENT_DAYS: Time = 30;

#[derive(Clone, Debug, PartialEq)]
pub struct Habit {
    /// The number of logins from each origin, the suspect ones aside.
    pub logins: BTreeMap<Origin, u64>,
    /// Those of the origins that have turned familiar.
    pub familiar: Vec<Origin>,
    pub standing: Opinion,
    /// The least trust of a recent login from a familiar origin.
    pub least_recent_trust: Option<f64>,
    pub is_password_suspect: bool,
    pub visits: Visits,
    pub days: Days,
    /// It has logged in at the console, or with something else than a key alone.
    pub has_typed: bool,
    pub has_used_a_key: bool,
    /// The number of logins with each key, by its fingerprint, the suspect ones aside.
    pub keys: BTreeMap<String, u64>,
}

impl Default for Habit {
    fn default() -> Self {
        Self {
            logins: BTreeMap::new(),
            familiar: Vec::new(),
            standing: Opinion::UNKNOWN,
            least_recent_trust: None,
            is_password_suspect: false,
            visits: Visits::default(),
            days: Days::default(),
            has_typed: false,
            has_used_a_key: false,
            keys: BTreeMap::new(),
        }
    }
}

impl Habit {
    /// Like a pipeline that runs seldom, or a person whose provider gives a new address each day.
    pub fn is_never_at_home(&self) -> bool {
        let (origins, logins) = (self.logins.len() as u64, self.logins.values().sum::<u64>());
        self.has_used_a_key && !self.has_typed && origins >= 3 && 4 * origins >= 3 * logins
    }
}

#[derive(Debug, Default)]
pub struct Habits {
    pub by_user: BTreeMap<String, Habit>,
    pub logins: u64,
    pub since: Option<Time>,
    /// Where the admin who runs `init` is logged in from.
    pub here: Option<Origin>,
    pub warnings: Vec<String>,
}

pub fn of_host(now: Time) -> anyhow::Result<Habits> {
    let options = Options {
        uid_of: Some(|name| Some(Identity::by_name(name).ok()??.uid)),
        ..Options::default()
    };
    let mut history = History::open(&host_sources(), options)?;
    let (policy, mut ledger, mut habits) =
        (Policy::default(), Ledger::default(), Habits::default());
    let mut canonical: BTreeMap<String, String> = BTreeMap::new();
    while let Some(record) = history.next_record()? {
        // Only names that got in are looked up: strangers try thousands.
        if matches!(record.kind, Kind::Login { .. }) && !canonical.contains_key(&record.user) {
            let found = Identity::by_name(&record.user)?.map(|who| who.name);
            canonical.insert(record.user.clone(), found.unwrap_or(record.user.clone()));
        }
        let user = canonical.get(&record.user).unwrap_or(&record.user);
        if matches!(record.kind, Kind::UserAdded | Kind::UserDeleted) {
            habits.by_user.remove(user);
        }
        for seen in record.observations() {
            let entry = ledger.observe(&policy, record.time, user, seen);
            let Some(login) = entry.and_then(|entry| entry.assessment) else {
                continue;
            };
            habits.logins += 1;
            habits.since.get_or_insert(record.time);
            let habit = habits.by_user.entry(user.clone()).or_default();
            if !login.is_suspect() {
                *habit.logins.entry(login.origin).or_default() += 1;
                habit.visits.add(record.time);
                habit.days.add(record.time, login.origin);
                if let Some(key) = &record.key {
                    *habit.keys.entry(key.fingerprint.clone()).or_default() += 1;
                }
            }
            if let Kind::Login { from, method, .. } = record.kind {
                habit.has_used_a_key |= method == Method::Publickey;
                habit.has_typed |=
                    from == Place::Local || !matches!(method, Method::Publickey | Method::Unknown);
            }
            if *login.familiarity() == Familiarity::Familiar
                && record.time > now - RECENT_DAYS * DAY
            {
                let least = habit.least_recent_trust.get_or_insert(1.0);
                *least = least.min(login.trust.t());
            }
        }
    }
    for (name, account) in ledger.accounts() {
        if let Some(habit) = habits.by_user.get_mut(name) {
            let profile = policy.profile(name);
            let is_familiar = |origin: &Origin| account.is_familiar(origin.place(), now, &profile);
            habit.familiar = habit.logins.keys().copied().filter(is_familiar).collect();
            habit.standing = account.standing(now, &profile);
            habit.is_password_suspect = account.suspicion().is_some();
        }
    }
    habits.warnings = history.report().warnings();
    Ok(habits)
}
