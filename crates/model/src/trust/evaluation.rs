//! The one evaluation of a login. The module, `status`, `explain`, `history`, `report`, the
//! daemon's alerts and `replay` all call it.

use super::{
    Account, Assessment, Cause, Event, Fact, Login, OriginFailures, Profile, SessionFacts,
    SessionProof,
};
use crate::{Method, Time};

/// What is known beside the account when a login arrives. A login that is on record needs none of
/// it: its event holds what came of these.
#[derive(Clone, Copy, Debug, Default)]
pub struct Surroundings<'a> {
    /// The wrong passwords from the login's origin, against any accounts.
    pub origin_failures: Option<&'a OriginFailures>,
    /// Needed only where [`Evaluation::needs_keys`] says so.
    pub authorized_keys: Option<&'a AuthorizedKeys>,
    pub can_prove: Option<bool>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct AuthorizedKeys {
    pub fingerprints: Vec<String>,
    /// When their files last changed.
    pub changed: Option<Time>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Evaluation {
    /// The login as it goes on record, with all that the fold needs to repeat this evaluation.
    pub login: Login,
    pub facts: SessionFacts,
    pub proof: SessionProof,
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
        let keys = surroundings.authorized_keys;
        let informed = Login {
            source,
            source_settled,
            // Left unsaid for the many accounts that never could.
            can_prove: (surroundings.can_prove)
                .filter(|can| *can || self.proofs.expected)
                .or(arrived.can_prove),
            authorized_keys: (keys.and_then(|keys| self.unsuspected(keys)))
                .or_else(|| arrived.authorized_keys.clone()),
            ..arrived.clone()
        };
        let mut account = self.clone();
        account.prepare(now, &informed, profile);
        let login = Login {
            from_suspect_session: arrived.from_suspect_session
                || account.key_may_be_planted(arrived, keys, now, profile)
                || account.has_added_signer(arrived, keys, now, profile),
            peers: account.briefing(arrived, now, profile),
            ..informed
        };
        let can_prove = account.could_prove(&login, profile);
        let (facts, proof) = account.session_of(&login, now, profile);
        let found = account.assess_as(can_prove, &facts, &proof, now, profile);
        account.log_in(now, &login, profile);
        Evaluation {
            session: account.assess_as(can_prove, &facts, &proof, now, profile),
            login,
            facts,
            proof,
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

    /// The keys in these files, unless a guesser may have written to them.
    pub fn unsuspected(&self, keys: &AuthorizedKeys) -> Option<Vec<String>> {
        let is_older = |since: Time| keys.changed < Some(since);
        let old = keys.fingerprints.iter().filter(|key| self.may_adopt(key));
        (self.suspicion().is_none_or(|it| is_older(it.since))).then(|| old.cloned().collect())
    }

    /// A guesser with a shell can add a key of their own, and come back with it as if they had
    /// guessed nothing. So a key that the account did not have before shares the suspicion.
    fn key_may_be_planted(
        &self,
        login: &Login,
        keys: Option<&AuthorizedKeys>,
        now: Time,
        profile: &Profile,
    ) -> bool {
        let familiar = self.is_familiar(login.place, now, profile);
        let credential = profile.credential(login.method, login.key.as_ref());
        let is_known = credential.is_some()
            && !(self.doubts(login.place, credential.as_ref(), now, profile)).credential;
        let is_new =
            self.can_tell_key(login) || keys.is_some_and(|keys| self.unsuspected(keys).is_none());
        uses_key(login)
            && self.guesses.is_suspect_from(login.place.origin(), familiar)
            && !is_known
            && !self.knows_signer(login, profile)
            && is_new
    }

    /// A `cert-authority` line is a key like any other.
    fn has_added_signer(
        &self,
        login: &Login,
        keys: Option<&AuthorizedKeys>,
        now: Time,
        profile: &Profile,
    ) -> bool {
        (login.certificate().zip(keys)).is_some_and(|(signed, keys)| {
            keys.fingerprints.contains(&signed.authority)
                && self.is_added_key(&signed.authority, now, profile)
                && !self.knows_signer(login, profile)
        })
    }

    /// No guesser can have a certificate signed by the owner's authority.
    fn knows_signer(&self, login: &Login, profile: &Profile) -> bool {
        login.certificate().is_some_and(|signed| {
            let mut listed = profile.proof.iter().map(|p| &p.certificate_authorities);
            listed.any(|all| all.contains(&signed.authority))
                || self.credentials.knows_authority(&signed.authority)
        })
    }

    /// Whether the record says if the account had this login's key before the suspicion. It cannot
    /// for a suspicion from logs or an earlier release, nor for a certificate, whose key is new every
    /// day. Then it counts whether the files have changed.
    fn can_tell_key(&self, login: &Login) -> bool {
        self.guesses.knows_keys && (login.key.as_ref()).is_some_and(|key| key.certificate.is_none())
    }
}

fn uses_key(login: &Login) -> bool {
    matches!(login.method, Method::Publickey | Method::Multiple)
}

impl Evaluation {
    /// Whether to evaluate again with the account's `authorized_keys`, which few logins need.
    pub fn needs_keys(&self, before: &Account) -> bool {
        let after = &self.account;
        let is_undecided = uses_key(&self.login) && !after.can_tell_key(&self.login);
        (after.proofs.expected && !before.proofs.expected)
            || (self.facts.suspect.is_some() && !before.watches_keys())
            || (before.watches_keys() && self.login.certificate().is_some())
            || (after.suspicion().is_some() && (!after.guesses.knows_keys || is_undecided))
    }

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
