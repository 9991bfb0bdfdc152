//! What stays on a name when it is not sure that the same person has it.

use super::credentials::Credentials;
use super::{Account, Profile};

impl Account {
    /// All that counts against the account or is asked of it, and nothing that speaks for it.
    pub fn restrictions(&self, profile: &Profile) -> Self {
        Self {
            standing: self.standing.without_credit(profile),
            guesses: self.guesses.clone(),
            misuse: self.misuse.clone(),
            suspension: self.suspension.clone(),
            denials: self.denials.clone(),
            suspects: self.suspects.clone(),
            intrusion: self.intrusion.clone(),
            refuses_logins: self.refuses_logins,
            overrides: self.overrides.clone(),
            credentials: Credentials {
                password_is_unfamiliar: self.credentials.password_is_unfamiliar,
                ..Credentials::default()
            },
            proofs: {
                let mut proofs = self.proofs.clone();
                proofs.forget(|_, _| true);
                proofs
            },
            ..Self::default()
        }
    }

    /// Whether a session of this account might be better off if there were no record.
    pub fn is_restricted(&self) -> bool {
        self.suspension.is_some()
            || self.suspicion().is_some()
            || self.standing.last_penalty().is_some()
            || self.baseline().is_some()
            || self.enrolled().is_some()
            || !self.denials.0.is_empty()
            || !self.suspects.is_empty()
            || self.watches_keys()
    }
}
