//! How history becomes an opinion.
//!
//! An [`Account`] folds one user's [`Event`]s, and evaluates their logins. [`OriginFailures`] counts
//! one origin's wrong passwords against all accounts. A [`Ledger`] keeps both for a whole log.

mod account;
mod assessment;
mod cause;
mod defaults;
mod evaluation;
mod event;
pub mod fleet;
mod guessing;
mod ledger;
mod origin_failures;
mod origins;
mod settings;
mod standing;
mod tally;

pub use account::Account;
pub use assessment::{Assessment, Familiarity, SessionFacts};
pub use cause::Cause;
pub use defaults::is_default;
pub use evaluation::{Evaluation, Surroundings};
pub use event::{
    Change, Delegation, Event, Fact, Gate, Login, ManualChange, Misuse, RoleUse, Vouch,
};
pub use guessing::Suspicion;
pub use ledger::{Entry, Ledger, Observation};
pub use origin_failures::{FailureReport, OriginFailures};
pub use origins::{OriginNotice, OriginRecord};
pub use settings::{Profile, Settings};
pub use standing::Evidence;

#[allow(deprecated)]
pub use crate::deprecated::{Footing, News, Source, SourceReport, Word};
