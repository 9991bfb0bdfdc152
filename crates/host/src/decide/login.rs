//! Reads what the evaluation of a login takes, and has the model evaluate it.

use tarbac_model::trust::{
    Account, Cause, Evaluation, Familiarity, Login, OriginFailures, Surroundings,
};
use tarbac_model::{Method, Policy, ProofPolicy, reason};

use crate::records::Purpose;
use crate::sessions::Session;
use crate::spool::lost;
use crate::{Identity, Principal, Result, SessionContext, State, log, records, ssh_keys};

/// Whose wrong passwords count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failures {
    AgainstAnyAccount,
    /// For a user's what-if: what an origin did to other accounts is not theirs to know.
    AgainstThisAccount,
}

pub struct EvaluatedLogin {
    pub who: Identity,
    /// The account as the login found it.
    pub account_before: Account,
    /// `None` where they bear on nothing.
    pub origin_failures: Option<OriginFailures>,
    pub evaluation: Evaluation,
    groups: Vec<String>,
    policy: Policy,
}

impl EvaluatedLogin {
    pub fn can_prove(&self) -> bool {
        self.evaluation.login.can_prove == Some(true)
    }

    /// What to do, for an account that has its factor on peers alone.
    pub fn prove_elsewhere(&self) -> Option<String> {
        reason::prove_elsewhere(&self.account_before, &self.policy.profile(&self.who.name))
    }

    pub fn can_prove_here(&self) -> bool {
        self.can_prove() && self.prove_elsewhere().is_none()
    }
}

impl State {
    /// Whether this login waits at the door, when the policy is enforced.
    pub fn holds(&self, login: &EvaluatedLogin, at_console: bool) -> bool {
        let session = &login.evaluation.session;
        let is_held = |policy: &ProofPolicy| session.is_held(policy, login.can_prove(), at_console);
        !self.is_exempt(&login.who) && self.policy.host().proof.as_ref().is_some_and(is_held)
    }

    /// Records nothing.
    pub fn evaluate_login(
        &self,
        who: &Identity,
        arrived: &Login,
        failures: Failures,
    ) -> Result<EvaluatedLogin> {
        let (groups, policy, account) = self.user_for(who, Purpose::Decision)?;
        let profile = policy.profile(&who.name);
        // Nobody authenticated for an automatic login, so it earns nothing.
        let hearsay = arrived.method == Method::Unknown;
        let follows_lost_guesses = lost::may_be_guessed(
            &self.paths,
            (&who.name, &account),
            arrived,
            self.now,
            &profile,
        );
        let arrived = &Login {
            hearsay,
            from_suspect_session: arrived.from_suspect_session || follows_lost_guesses,
            ..arrived.clone()
        };
        let origin_failures = (failures == Failures::AgainstAnyAccount
            && account.needs_origin_failures(arrived, self.now, &profile))
        .then(|| records::origin_failures(&self.paths, arrived.place.origin(), profile.settings));
        let surroundings = Surroundings {
            origin_failures: origin_failures.as_ref().and_then(|read| read.as_ref().ok()),
            authorized_keys: None,
            can_prove: Some(account.can_prove(&profile) || self.may_have_pam_factor(who, &groups)?),
        };
        let mut evaluation = account.evaluate(arrived, surroundings, self.now, &profile);
        if evaluation.needs_keys(&account) {
            let keys = ssh_keys::authorized(who);
            let surroundings = Surroundings {
                authorized_keys: Some(&keys),
                ..surroundings
            };
            evaluation = account.evaluate(arrived, surroundings, self.now, &profile);
        }
        if follows_lost_guesses && evaluation.facts.suspect == Some(Cause::SuspectSession) {
            evaluation.facts.suspect = Some(Cause::Unrecorded);
        }
        // Only a password from an unfamiliar origin cannot be evaluated without them.
        let depends_on_them = *evaluation.found.familiarity() == Familiarity::Unfamiliar
            && arrived.method.is_guessable();
        let origin_failures = match origin_failures.transpose() {
            Err(cause) if !depends_on_them => {
                log::error(&cause.to_string());
                None
            }
            read => read?,
        };
        Ok(EvaluatedLogin {
            who: who.clone(),
            account_before: account,
            origin_failures,
            evaluation,
            groups,
            policy,
        })
    }

    /// The user as this login leaves them, in its session if that is open yet.
    pub fn principal_after(
        &self,
        login: &EvaluatedLogin,
        session: Option<Session>,
    ) -> Result<Principal> {
        let (who, evaluation) = (&login.who, &login.evaluation);
        let context = match session {
            Some(session) => SessionContext::in_session(session, None, who, self.now),
            None => {
                let service = Some(evaluation.login.service.as_str());
                SessionContext {
                    proof: evaluation.proof.clone(),
                    ..SessionContext::without_session(evaluation.facts.clone(), service)
                }
            }
        };
        let (groups, policy) = (login.groups.clone(), login.policy.clone());
        self.principal_of(who, (groups, policy, evaluation.account.clone()), context)
    }
}
