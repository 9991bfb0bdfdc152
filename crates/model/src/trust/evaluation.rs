//! The one evaluation of a login. The module, `status`, `explain`, `history`, `report`, the
//! daemon's alerts and `replay` all call it.

use super::{
    Account, Assessment, Cause, Event, Fact, Login, OriginFailures, Profile, SessionFacts,
};
use crate::{Method, Time};

/// What is known beside the account when a login arrives. A login that is on record needs none of
/// it: its event holds what came of these.
#[derive(Clone, Copy, Debug, Default)]
pub struct Surroundings<'a> {
    /// The wrong passwords from the login's origin, against any accounts.
    pub origin_failures: Option<&'a OriginFailures>,
    /// When the account's `authorized_keys` last changed.
    pub keys_changed: Option<Time>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Evaluation {
    /// The login as it goes on record, with all that the fold needs to repeat this evaluation.
    pub login: Login,
    pub facts: SessionFacts,
    /// The trust that the login found, before it had earned anything itself.
    pub found: Assessment,
    /// The session's trust. Roles are decided by it, and a gate in the same moment finds it too.
    pub session: Assessment,
    /// The account once the login is applied.
    pub account: Account,
}

impl Account {
    pub fn evaluate(
        &self,
        arrived: &Login,
        surroundings: Surroundings,
        now: Time,
        profile: &Profile,
    ) -> Evaluation {
        let (source, source_settled) = match surroundings.origin_failures {
            Some(failures) => (failures.report(now, profile.settings), failures.forgiven()),
            None => (arrived.source, arrived.source_settled),
        };
        let mut account = self.clone();
        if !arrived.hearsay {
            account.withdraw_suspicion(arrived.place, source_settled, profile);
        }
        let login = Login {
            source,
            source_settled,
            from_suspect_session: arrived.from_suspect_session
                || account.key_may_be_planted(arrived, surroundings.keys_changed, now, profile),
            peers: account.briefing(arrived, now, profile),
            ..arrived.clone()
        };
        let facts = SessionFacts {
            place: login.place,
            method: login.method,
            suspect: account.suspicion_of(&login, now, profile),
        };
        let found = account.assess(&facts, now, profile);
        account.log_in(now, &login, profile);
        Evaluation {
            session: account.assess(&facts, now, profile),
            login,
            facts,
            found,
            account,
        }
    }

    /// Applies an event that is on record. For a login, returns its evaluation.
    pub fn apply_and_evaluate(&mut self, event: &Event, profile: &Profile) -> Option<Evaluation> {
        let Fact::Login(login) = &event.fact else {
            self.apply(event, profile);
            return None;
        };
        let evaluation = self.evaluate(login, Surroundings::default(), event.time, profile);
        self.clone_from(&evaluation.account);
        Some(evaluation)
    }

    /// Whether the time of the account's keys can bear on this login.
    pub fn needs_key_time(&self, login: &Login) -> bool {
        matches!(login.method, Method::Publickey | Method::Multiple) && self.suspicion().is_some()
    }

    /// A guesser with a shell can add a key of their own, and come back with it as if they had
    /// guessed nothing. So keys that have changed since the suspicion began share it.
    fn key_may_be_planted(
        &self,
        login: &Login,
        keys_changed: Option<Time>,
        now: Time,
        profile: &Profile,
    ) -> bool {
        let familiar = self.is_familiar(login.place, now, profile);
        self.needs_key_time(login)
            && self.guesses.is_suspect_from(login.place.origin(), familiar)
            && keys_changed >= self.suspicion().map(|suspicion| suspicion.since)
    }
}

impl Evaluation {
    /// The wrong passwords that make this login suspect, if they are what does.
    pub fn guessing(&self) -> Option<&Cause> {
        self.facts.suspect.as_ref().filter(|cause| {
            matches!(
                cause,
                Cause::FromOrigin { .. } | Cause::FromStrangers { .. } | Cause::AcrossFleet { .. }
            )
        })
    }
}
