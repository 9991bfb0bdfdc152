//! How history becomes an opinion.
//!
//! An [`Account`] folds one user's [`Event`]s. A [`Source`] counts one origin's wrong passwords
//! against all accounts. A [`Ledger`] keeps both for a whole log.

mod account;
mod assessment;
mod event;
pub mod fleet;
mod guessing;
mod ledger;
mod origins;
mod settings;
mod source;
mod standing;
mod tally;

pub use account::Account;
pub use assessment::{Assessment, Footing, SessionFacts};
pub use event::{Change, Delegation, Event, Fact, Gate, Login, Misuse, RoleUse, Vouch, Word};
pub use guessing::{Cause, Suspicion};
pub use ledger::{Entry, Ledger, Observation};
pub use origins::{News, OriginRecord};
pub use settings::{Profile, Settings};
pub use source::{Source, SourceReport};
pub use standing::Evidence;

/// For the fields that a snapshot or the compiled policy leaves out.
pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
