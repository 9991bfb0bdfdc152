//! How history becomes an opinion.
//!
//! An [`Account`] folds one user's [`Event`]s, and evaluates their logins. [`OriginFailures`] counts
//! one origin's wrong passwords against all accounts. A [`Ledger`] keeps both for a whole log.

mod account;
mod assessment;
mod cause;
mod credentials;
mod defaults;
mod evaluation;
mod event;
pub mod fleet;
mod fold;
mod guessing;
mod intrusion;
mod ledger;
mod logins;
mod notices;
mod origin_failures;
mod origins;
mod proofs;
mod requests;
mod restrictions;
mod session;
mod settings;
mod standing;
mod tally;
mod temporary;

pub use account::Account;
pub use assessment::{Assessment, Familiarity};
pub use cause::Cause;
pub use credentials::KeyRecord;
pub use defaults::is_default;
pub use evaluation::{AuthorizedKeys, Evaluation, Surroundings};
pub use event::{
    Attempt, AttemptResult, Change, Delegation, Enrolment, Event, Fact, Factor, Gate, Login,
    ManualChange, Misuse, Proof, RoleUse, Vouch,
};
pub use guessing::Suspicion;
pub use intrusion::{INCIDENT_PERIOD, Suspect};
pub use ledger::{Entry, Ledger, Observation};
pub use notices::Notice;
pub use origin_failures::{FailureReport, OriginFailures};
pub use origins::{OriginNotice, OriginRecord};
pub use proofs::Enrolled;
pub use requests::{
    AccessRequest, Approval, Denial, GivenAnswer, Reply, RequestAnswer, RequestRecord,
    RequestState, SessionId, Withdrawal,
};
pub use session::{Doubts, SessionFacts, SessionProof};
pub use settings::{Profile, Settings};
pub use standing::Evidence;
pub use temporary::{OriginOrKey, TemporaryApproval};

#[allow(deprecated)]
pub use crate::deprecated::{Footing, News, Source, SourceReport, Word};
