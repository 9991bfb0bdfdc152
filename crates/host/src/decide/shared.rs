//! What a pass over many sessions reads once for each user, and not once for each session.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use tarbac_model::trust::Account;
use tarbac_model::{Place, Policy};

use crate::process::Census;
use crate::sessions::{Holders, Sessions};
use crate::{Identity, Result, State};

type User = (Vec<String>, Policy, Account);

/// It grows stale, so make one for each pass.
#[derive(Default)]
pub struct SharedReads {
    pub census: Census,
    users: Cache<(u32, String), User>,
    holders: Cache<u32, Holders>,
}

struct Cache<Key, Value>(Mutex<BTreeMap<Key, Arc<Value>>>);

impl<Key, Value> Default for Cache<Key, Value> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<Key: Ord, Value> Cache<Key, Value> {
    /// Reads with the lock released: NSS may hang for one user.
    fn get(&self, key: Key, read: impl FnOnce() -> Result<Value>) -> Result<Arc<Value>> {
        let locked = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = locked().get(&key) {
            return Ok(Arc::clone(known));
        }
        let value = Arc::new(read()?);
        locked().insert(key, Arc::clone(&value));
        Ok(value)
    }
}

impl SharedReads {
    /// Whether this user's principal can be made without asking NSS, which may hang.
    pub fn suffice_for(&self, state: &State, who: &Identity, place: Place) -> bool {
        let users = self.users.0.lock().unwrap_or_else(PoisonError::into_inner);
        let user = users.get(&(who.uid, who.name.clone()));
        place != Place::Unknown
            && user.is_some_and(|user| {
                user.2.delegations(state.now).next().is_none()
                    && !user.2.requests().iter().any(|record| record.void)
            })
    }

    pub(super) fn user(&self, state: &State, who: &Identity) -> Result<User> {
        let user = (self.users).get((who.uid, who.name.clone()), || state.user(who))?;
        Ok(Arc::unwrap_or_clone(user))
    }

    pub(super) fn holders(&self, sessions: Sessions, uid: u32) -> Result<Arc<Holders>> {
        (self.holders).get(uid, || sessions.holders(uid, &self.census))
    }
}
