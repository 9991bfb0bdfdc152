//! Folds a whole log: supplies what the module would have known and a log line does not say.

use std::collections::HashMap;

use super::{
    Account, Assessment, AuthorizedKeys, Evaluation, Event, Fact, Login, Misuse, OriginFailures,
    SessionProof, Surroundings,
};
use crate::{DAY, MINUTE, Origin, Place, Policy, Time};

/// How long a suspect session is taken to last in a log that never shows one ending.
const ASSUMED_SESSION: Time = 10 * MINUTE;
/// A log can lose a logout, as in a crash.
const LONGEST_SESSION: Time = 7 * DAY;
const MAX_SUSPECT_SESSIONS: usize = 256;
/// Fewer origins than this are not worth pruning.
const MIN_PRUNED: usize = 1024;

/// What a log says that a user did.
#[derive(Clone, Debug, PartialEq)]
#[allow(
    clippy::large_enum_variant,
    reason = "each is consumed at once, and none is stored"
)]
pub enum Observation {
    /// `session` pairs it with its logout.
    Login {
        login: Login,
        session: Option<u64>,
    },
    Logout {
        session: u64,
    },
    Failure {
        place: Place,
        account_exists: bool,
    },
    Misuse(Misuse),
    Verified {
        target: String,
    },
    PasswordChanged,
    Reset,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    /// The observation as the account's event.
    pub event: Event,
    /// For a login: the trust that it found.
    pub assessment: Option<Assessment>,
    /// For a login: its session's trust, by which roles are decided.
    pub session: Option<Assessment>,
    /// For a login: what it came in with.
    pub proof: Option<SessionProof>,
}

#[derive(Debug, Default)]
pub struct Ledger {
    users: HashMap<String, User>,
    origins: HashMap<Origin, OriginFailures>,
    logouts_are_logged: bool,
    /// `None`: as each account's own events have it.
    can_prove: Option<bool>,
    origins_after_pruning: usize,
}

#[derive(Debug, Default)]
struct User {
    account: Account,
    suspect_sessions: Vec<(Time, Option<u64>)>,
}

impl Ledger {
    /// Takes every account to have been able to prove since its first login, with that login's key.
    /// A proof is an event like any other: see [`Ledger::apply`].
    pub fn with_everyone_enrolled() -> Self {
        Self {
            can_prove: Some(true),
            ..Self::default()
        }
    }

    pub fn account(&self, user: &str) -> Option<&Account> {
        self.users.get(user).map(|user| &user.account)
    }

    pub fn accounts(&self) -> impl Iterator<Item = (&str, &Account)> {
        (self.users.iter()).map(|(name, user)| (name.as_str(), &user.account))
    }

    pub fn origin_failures(&self) -> impl Iterator<Item = (Origin, &OriginFailures)> {
        self.origins.iter().map(|(origin, tally)| (*origin, tally))
    }

    /// Takes observations in the order of time. Returns nothing when no account is affected.
    pub fn observe(
        &mut self,
        policy: &Policy,
        time: Time,
        name: &str,
        seen: Observation,
    ) -> Option<Entry> {
        if let Observation::Failure {
            place,
            account_exists,
        } = seen
        {
            // A failure for a name that is no account counts only against its origin.
            let user = account_exists.then_some(name);
            self.count_failure(policy, time, place, user);
            user?;
        }
        let user = match self.users.get_mut(name) {
            Some(user) => user,
            None => self.users.entry(name.into()).or_default(),
        };
        let profile = policy.profile(name);
        (user.suspect_sessions).retain(|(began, key)| {
            let will_end = self.logouts_are_logged && key.is_some();
            let lifetime = if will_end {
                LONGEST_SESSION
            } else {
                ASSUMED_SESSION
            };
            time.saturating_sub(*began) <= lifetime
        });
        // A log does not say which session a command ran in, so it may be any open one.
        let suspect = !user.suspect_sessions.is_empty();
        let fact = match seen {
            Observation::Login { login, session } => {
                let failures = self.origins.get_mut(&login.place.origin());
                let first_keys =
                    (self.can_prove.is_some() && user.account.logins() == 0).then(|| {
                        AuthorizedKeys {
                            fingerprints: login
                                .key
                                .iter()
                                .map(|key| key.fingerprint.clone())
                                .collect(),
                            changed: None,
                        }
                    });
                let surroundings = Surroundings {
                    origin_failures: failures.as_deref(),
                    authorized_keys: first_keys.as_ref(),
                    can_prove: self.can_prove,
                };
                let evaluation = user.account.evaluate(&login, surroundings, time, &profile);
                if let Some(failures) = failures.filter(|_| login.method.involves_password()) {
                    let hash = OriginFailures::user_hash(Some(name));
                    failures.gave_right_password(time, hash, &policy.trust);
                }
                return Some(user.log_in(time, evaluation, session));
            }
            Observation::Logout { session } => {
                self.logouts_are_logged = true;
                (user.suspect_sessions).retain(|(_, key)| *key != Some(session));
                return None;
            }
            Observation::Failure { place, .. } => Fact::Failure { place },
            Observation::Misuse(misuse) => Fact::Misuse { misuse, suspect },
            Observation::Verified { target } => Fact::Verified { target },
            Observation::PasswordChanged => Fact::PasswordChanged { suspect },
            Observation::Reset => {
                user.suspect_sessions.clear();
                Fact::Reset
            }
        };
        let event = Event { time, fact };
        user.account.apply(&event, &profile);
        Some(Entry {
            event,
            assessment: None,
            session: None,
            proof: None,
        })
    }

    /// Takes an event that no log holds, such as an admin's change.
    pub fn apply(&mut self, policy: &Policy, name: &str, event: &Event) {
        let user = self.users.entry(name.into()).or_default();
        if let Fact::Proof(proof) = &event.fact
            && let Some(at) =
                (user.suspect_sessions.iter()).rposition(|s| Some(s.0) == proof.opened)
        {
            user.suspect_sessions.remove(at);
        }
        user.account.apply(event, &policy.profile(name));
    }

    fn count_failure(&mut self, policy: &Policy, time: Time, place: Place, user: Option<&str>) {
        self.prune_origins(policy.trust.guessing_horizon(time));
        let failures = self.origins.entry(place.origin()).or_default();
        failures.failed(time, OriginFailures::user_hash(user), &policy.trust);
    }

    /// Keeps memory in proportion to one guessing window, however long the log.
    fn prune_origins(&mut self, horizon: Time) {
        if self.origins.len() >= MIN_PRUNED.max(2 * self.origins_after_pruning) {
            (self.origins).retain(|_, failures| failures.last_failure() > Some(horizon));
            self.origins_after_pruning = self.origins.len();
        }
    }
}

impl User {
    fn log_in(&mut self, time: Time, evaluation: Evaluation, session: Option<u64>) -> Entry {
        if evaluation.facts.suspect.is_some() || evaluation.session.is_in_doubt() {
            if self.suspect_sessions.len() >= MAX_SUSPECT_SESSIONS {
                // The oldest stays: it is the one that a flood of logins would hide.
                self.suspect_sessions.pop();
            }
            self.suspect_sessions.push((time, session));
        }
        self.account = evaluation.account;
        let fact = Fact::Login(evaluation.login);
        Entry {
            event: Event { time, fact },
            assessment: Some(evaluation.found),
            session: Some(evaluation.session),
            proof: Some(evaluation.proof),
        }
    }
}
