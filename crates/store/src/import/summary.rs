//! The outcome of an import.

use serde::{Deserialize, Serialize};

/// What became of the events that the logs told of accounts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Summary {
    /// Accounts that gained an event.
    pub accounts: u64,
    pub added: u64,
    /// Of those added: logins that earn nothing, because anyone could have written them, or
    /// because only the module could have told whether they proved.
    pub hearsay: u64,
    pub already_known: u64,
    /// From before the account was made anew, or before the part of its history that is kept.
    pub too_old: u64,
    /// Dated in the future.
    pub too_new: u64,
}
