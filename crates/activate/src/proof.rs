//! `tarbac prove`, and the proofs that `activate` and `enrol` ask for.

use nix::sys::signal::SigSet;
use tarbac_host::{Principal, State};
use tarbac_libpam::Conversation;
use tarbac_model::{MINUTE, ProofMethod, Time, reason};
use tarbac_proof::Refusal;

use crate::failure::{Context, Failure, Result};
use crate::invoker::Invoker;
use crate::pam;
use crate::prompt::Prompter;

/// Like sudo's memory of a password. A code works once, so the next may be half a minute away.
const STILL_FRESH: Time = 5 * MINUTE;

/// What the invoker has just given.
#[derive(Clone, Copy, Default)]
pub struct Shown {
    pub secret: bool,
    pub proof: bool,
}

pub fn run(invoker: &Invoker) -> Result<()> {
    let (state, principal) = invoker.principal()?;
    if principal.context.session.is_none() {
        return Err(Failure::Refused(
            "this process belongs to no login, so a proof would have no session to lift; \
             sudo asks for one by itself"
                .into(),
        ));
    }
    let prompter = Prompter::open().context("cannot ask for a code")?;
    ask(&state, &principal, &prompter)?;
    let groups = |it: &Principal| it.decide().groups(&it.policy).len();
    prompter.tell(match groups(&principal.if_proved()) > groups(&principal) {
        true => "Proved. sudo and su go by it at once; for your roles' groups, log in again.",
        false => "Proved.",
    });
    Ok(())
}

/// The password and, if it is wanted, a proof. Where there is no password, a proof stands in, or
/// a colleague's approval of the session.
pub fn authenticate(invoker: &Invoker, wants_proof: bool) -> Result<Shown> {
    let prompter = Prompter::open().context("cannot ask for a password")?;
    let (state, principal) = invoker.principal()?;
    let is_approved = principal.assessment.lift().is_some();
    let has_stand_in = is_approved || principal.account.can_prove(&principal.profile());
    let (secret, proof) = if has_stand_in && invoker.who.lacks_local_password() {
        pam::check_account(&invoker.who, &prompter)?;
        (false, wants_proof || !(is_approved || is_fresh(&principal)))
    } else {
        (pam::authenticate(&invoker.who, &prompter)?, wants_proof)
    };
    if proof {
        ask(&state, &principal, &prompter)?;
    }
    Ok(Shown { secret, proof })
}

/// Where the user has no factor, the proof on a peer that served their login has to do.
pub fn is_fresh(principal: &Principal) -> bool {
    let proof = &principal.context.proof;
    let inherited = proof.inherited.filter(|_| !principal.can_prove_here());
    (proof.proved.max(inherited))
        .is_some_and(|time| (0..=STILL_FRESH).contains(&principal.now.saturating_sub(time)))
}

pub fn ask(state: &State, principal: &Principal, prompter: &Prompter) -> Result<()> {
    let outcome = tarbac_proof::prove(state, principal, prompter, prompter.prompts());
    // The answer is on record. A Ctrl-C that was held back acts now.
    (SigSet::empty().thread_set_mask()).context("cannot unblock signals")?;
    let elsewhere = reason::prove_elsewhere(&principal.account, &principal.profile());
    outcome.map_err(|refusal| {
        let advice = match (&refusal, &state.policy.host().proof) {
            (Refusal::CannotProve, _) if elsewhere.is_some() => elsewhere.as_deref(),
            (Refusal::CannotProve, None) => {
                Some("the policy has no [proof] table, so nothing asks for one")
            }
            (Refusal::CannotProve, Some(proof)) if proof.methods.contains(&ProofMethod::Code) => {
                Some("from a familiar origin, run: tarbac enrol")
            }
            (Refusal::NoAnswer, _) => Some("at a terminal, run: tarbac prove"),
            _ => None,
        };
        Failure::Advised(refusal.to_string(), advice.map(Into::into))
    })
}
