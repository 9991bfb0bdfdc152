//! Asking one user for a proof.

use std::fmt;

use tarbac_host::sessions::Sessions;
use tarbac_host::{Error, Identity, Paths, Principal, State, clock, log, spool};
use tarbac_libpam::Conversation;
use tarbac_model::trust::{Event, Fact, Factor};
use tarbac_model::{Place, ProofMethod, Time, reason};

use crate::markers::Markers;
use crate::pam_factor;
use crate::secret::Secret;
use crate::tries::Allowance;

pub const PROMPT: &str = "Verification code: ";

pub struct Challenge {
    paths: Paths,
    who: Identity,
    place: Place,
    /// The enrolment's id, or `None` for the PAM stack.
    enrolment: Option<String>,
    allowance: Allowance,
    markers: Markers,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    CannotProve,
    NoAnswer,
    Wrong,
    AlreadyUsed,
    /// With the seconds until there is another.
    NoTriesLeft(Time),
    Fault(Error),
    /// The proof was right, and may serve the caller at hand.
    NotRecorded(Error),
}

/// Asks an open session, and records its proof.
pub fn prove(
    state: &State,
    principal: &Principal,
    user: &impl Conversation,
    prompts: u32,
) -> Result<(), Refusal> {
    let factor = Challenge::of(state, principal)?.ask(user, prompts)?;
    // The answer may have been long in coming.
    (State::open(&state.paths).and_then(|state| state.record_proof(principal, factor)))
        .map_err(Refusal::NotRecorded)
}

impl Challenge {
    /// Only for someone who has passed a first factor: each answer spends one of the owner's tries.
    pub fn of(state: &State, principal: &Principal) -> Result<Self, Refusal> {
        let enrolment = match principal.account.proof_method(&principal.profile()) {
            Some(ProofMethod::Code) => principal.account.enrolled().map(|code| code.id.clone()),
            Some(ProofMethod::Pam) => None,
            None => return Err(Refusal::CannotProve),
        };
        Ok(Self {
            paths: state.paths.clone(),
            who: principal.who.clone(),
            place: principal.context.facts.place,
            enrolment,
            allowance: match principal.assessment.is_in_doubt() {
                true => Allowance::InDoubt,
                false => Allowance::Familiar,
            },
            markers: Markers::of(&state.paths, &principal.who.name),
        })
    }

    /// Asks again after a wrong answer, up to `prompts` times in all.
    pub fn ask(&self, user: &impl Conversation, prompts: u32) -> Result<Factor, Refusal> {
        let outcome = match &self.enrolment {
            Some(id) => self.ask_for_code(id, user),
            None => self.ask_pam(user),
        };
        self.record(&outcome);
        match outcome {
            Err(refusal @ (Refusal::Wrong | Refusal::AlreadyUsed | Refusal::NoTriesLeft(_)))
                if prompts > 1 && (refusal == Refusal::Wrong || self.enrolment.is_some()) =>
            {
                user.tell(&format!("tarbac: {refusal}"));
                self.ask(user, prompts - 1)
            }
            outcome => outcome,
        }
    }

    fn ask_for_code(&self, id: &str, user: &impl Conversation) -> Result<Factor, Refusal> {
        let secret = Secret::read(&self.markers, id)?;
        let answer = user.ask(PROMPT, true).ok_or(Refusal::NoAnswer)?;
        let code = str::from_utf8(&answer).map_err(|_| Refusal::Wrong)?.trim();
        if code.is_empty() {
            return Err(Refusal::NoAnswer);
        }
        let once = |is_unused: bool, factor: Factor| {
            is_unused.then_some(factor).ok_or(Refusal::AlreadyUsed)
        };
        // Nobody can guess one, so it takes no try and works when a thief has spent them all.
        if let Some(is_unused) = secret.spend_recovery_code(&self.markers, code)? {
            return once(is_unused, Factor::RecoveryCode);
        }
        self.with_a_try(|| {
            let step = secret.step_of(code, clock::now(&self.paths));
            once(
                secret.spend_step(&self.markers, step.ok_or(Refusal::Wrong)?)?,
                Factor::Code,
            )
        })
    }

    fn ask_pam(&self, user: &impl Conversation) -> Result<Factor, Refusal> {
        self.with_a_try(|| match pam_factor::run(&self.who, user)? {
            Some(true) => Ok(Factor::Pam),
            Some(false) => Err(Refusal::Wrong),
            None => Err(Refusal::NoAnswer),
        })
    }

    fn with_a_try(
        &self,
        check: impl FnOnce() -> Result<Factor, Refusal>,
    ) -> Result<Factor, Refusal> {
        let now = clock::now(&self.paths);
        let taken = self.allowance.take(&self.markers, now)?;
        let taken = taken.ok_or_else(|| Refusal::NoTriesLeft(self.allowance.wait(now)))?;
        let outcome = check();
        if outcome != Err(Refusal::Wrong) {
            taken.give_back(&self.markers);
        }
        outcome
    }

    fn record(&self, outcome: &Result<Factor, Refusal>) {
        let (result, detail) = match outcome {
            Ok(factor) => ("proved", ("factor", factor.name().to_owned())),
            Err(Refusal::NoAnswer) => return,
            Err(refusal) => ("refused", ("reason", refusal.to_string())),
        };
        let write = if outcome.is_ok() {
            log::info
        } else {
            log::warning
        };
        write(&log::fields(&[
            ("event", "proof"),
            ("result", result),
            ("user", &self.who.name),
            ("from", &self.place.to_string()),
            (detail.0, &detail.1),
        ]));
        let own = Sessions(&self.paths).of_process(std::process::id());
        let session = own.ok().flatten().map(|session| session.key());
        let (time, place) = (clock::now(&self.paths), self.place);
        let fact = Fact::WrongCode { place, session };
        if *outcome == Err(Refusal::Wrong)
            && let Err(cause) = spool::report(&self.paths, &self.who, Event { time, fact })
        {
            log::error(&cause.to_string());
        }
    }
}

impl From<Error> for Refusal {
    fn from(cause: Error) -> Self {
        Self::Fault(cause)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CannotProve => f.write_str("this account has nothing to prove with here"),
            Self::NoAnswer => f.write_str("no code was given"),
            Self::Wrong => f.write_str("that code is wrong"),
            Self::AlreadyUsed => f.write_str("that code has been used; give the next one"),
            Self::NoTriesLeft(wait) => write!(
                f,
                "there were too many wrong codes, and the next try is in {}. \
                 A recovery code still works if you have one, and so does a familiar origin",
                reason::duration(*wait)
            ),
            Self::NotRecorded(cause) => write!(f, "the proof cannot be recorded: {cause}"),
            Self::Fault(cause) => write!(f, "no proof can be checked: {cause}"),
        }
    }
}
