//! The credentials that an account has logged in with, and which of them are familiar.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use super::is_default;
use crate::{Credential, Time};

const MAX_KEYS: usize = 128;
const MAX_AUTHORITIES: usize = 8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KeyRecord {
    pub first_seen: Time,
    /// `None` for a key that is known from `authorized_keys` or an admin alone.
    pub last_used: Option<Time>,
    pub familiar: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub approved: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Credentials {
    pub keys: BTreeMap<Credential, KeyRecord>,
    /// It was suspect when the account came to be able to prove, or has been forgotten.
    #[serde(skip_serializing_if = "is_default")]
    pub password_is_unfamiliar: bool,
    /// The signers of the certificates that clean logins came with, the latest last.
    #[serde(skip_serializing_if = "is_default")]
    pub authorities: VecDeque<String>,
}

impl Credentials {
    pub fn is_familiar(&self, credential: &Credential) -> bool {
        match credential {
            Credential::Password => !self.password_is_unfamiliar,
            key => self.keys.get(key).is_some_and(|record| record.familiar),
        }
    }

    pub fn is_approved(&self, credential: &Credential) -> bool {
        (self.keys.get(credential)).is_some_and(|record| record.approved)
    }

    /// Notes a use. One that is `trusted` makes the credential familiar.
    pub fn used(&mut self, time: Time, credential: &Credential, trusted: bool) {
        if *credential == Credential::Password {
            self.password_is_unfamiliar &= !trusted;
        } else if let Some(record) = self.entry(time, credential, trusted) {
            record.last_used = Some(time);
            record.familiar |= trusted;
        }
    }

    pub fn trust_authority(&mut self, authority: &str) {
        self.authorities.retain(|known| known != authority);
        if self.authorities.len() >= MAX_AUTHORITIES {
            self.authorities.pop_front();
        }
        self.authorities.push_back(authority.into());
    }

    /// From a clean login, or from a `cert-authority` line among the account's keys.
    pub fn knows_authority(&self, authority: &String) -> bool {
        self.authorities.contains(authority)
            || self.is_familiar(&Credential::Key(authority.clone()))
    }

    /// A key that has only ever been used in doubt stays unfamiliar.
    pub fn adopt(&mut self, time: Time, fingerprints: &[String]) {
        for fingerprint in fingerprints {
            self.entry(time, &Credential::Key(fingerprint.clone()), true);
        }
    }

    pub fn approve(&mut self, time: Time, credential: &Credential) {
        if *credential == Credential::Password {
            self.password_is_unfamiliar = false;
        } else if let Some(record) = self.entry(time, credential, true) {
            (record.familiar, record.approved) = (true, true);
        }
    }

    pub fn forget(&mut self, credential: &Credential) {
        self.password_is_unfamiliar |= *credential == Credential::Password;
        self.keys.remove(credential);
    }

    /// `None` if there is no room: unfamiliar keys, however many, displace no familiar one.
    fn entry(&mut self, time: Time, key: &Credential, familiar: bool) -> Option<&mut KeyRecord> {
        if !self.keys.contains_key(key) && self.keys.len() >= MAX_KEYS {
            let rank = |record: &KeyRecord| (record.approved, record.familiar, record.last_used);
            let (weakest, record) = self.keys.iter().min_by_key(|(_, record)| rank(record))?;
            let weakest = (familiar || !record.familiar).then(|| weakest.clone())?;
            self.keys.remove(&weakest);
        }
        Some(self.keys.entry(key.clone()).or_insert(KeyRecord {
            first_seen: time,
            last_used: None,
            familiar,
            approved: false,
        }))
    }
}
