//! Reads what the evaluation of a login takes, and has the model evaluate it.

use tarbac_model::trust::{Account, Evaluation, Familiarity, Login, OriginFailures, Surroundings};
use tarbac_model::{Method, Policy};

use crate::sessions::Session;
use crate::{Identity, Principal, Result, SessionContext, State, log, records};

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

impl State {
    /// Records nothing.
    pub fn evaluate_login(
        &self,
        who: &Identity,
        arrived: &Login,
        failures: Failures,
    ) -> Result<EvaluatedLogin> {
        let (groups, policy, account) = self.user(who)?;
        let profile = policy.profile(&who.name);
        // Nobody authenticated for an automatic login, so it earns nothing.
        let hearsay = arrived.method == Method::Unknown;
        let arrived = &Login {
            hearsay,
            ..arrived.clone()
        };
        let origin_failures = (failures == Failures::AgainstAnyAccount
            && account.needs_origin_failures(arrived, self.now, &profile))
        .then(|| records::origin_failures(&self.paths, arrived.place.origin(), profile.settings));
        let surroundings = Surroundings {
            origin_failures: origin_failures.as_ref().and_then(|read| read.as_ref().ok()),
            keys_changed: (account.needs_key_time(arrived).then(|| who.keys_changed())).flatten(),
        };
        let evaluation = account.evaluate(arrived, surroundings, self.now, &profile);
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
                SessionContext::without_session(evaluation.facts.clone(), service)
            }
        };
        let (groups, policy) = (login.groups.clone(), login.policy.clone());
        self.principal_of(who, (groups, policy, evaluation.account.clone()), context)
    }
}
