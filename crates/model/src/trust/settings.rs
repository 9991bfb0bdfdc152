//! The constants of the fold: the policy's `[trust]` table.

use serde::{Deserialize, Serialize};

use crate::{Credential, DAY, Key, MINUTE, Method, Network, Opinion, Place, ProofPolicy, Time};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// W: how much evidence it takes to halve the uncertainty.
    pub prior_weight: f64,
    pub good_half_life_days: f64,
    pub bad_half_life_days: f64,
    /// Good evidence stops here, so that a long past cannot outweigh the present.
    pub max_evidence: f64,
    /// One unit of good evidence can be earned in this many hours, however many the logins.
    pub earning_hours: f64,
    /// The t of the opinion of a login from an unfamiliar origin.
    pub unfamiliar_trust: f64,
    /// The t of the opinion of a login whose password may have been guessed.
    pub suspect_trust: f64,
    pub familiar_after_days: u32,
    pub forget_origin_days: u32,
    pub guessing_failures: u32,
    pub guessing_window_days: u32,
    /// This many wrong passwords just before the right one are typos.
    pub typos: u32,
    pub misuse_failures: u32,
    pub misuse_window_minutes: u32,
    /// Wrong sudo or su passwords within the guessing window that are misuse at any pace.
    pub slow_misuse_failures: u32,
    /// The t of a vouch before the voucher's standing discounts it.
    pub vouch_trust: f64,
    pub max_vouch_days: u32,
    /// Says that this host's keyboard-interactive stack asks for a one-time code as well.
    pub keyboard_interactive_is_two_factor: bool,
    /// The daemon folds older events into a checkpoint and deletes them.
    pub keep_history_days: u32,
}

/// The part of the policy that bears on one user's trust.
#[derive(Clone, Copy, Debug)]
pub struct Profile<'a> {
    pub settings: &'a Settings,
    pub initial_trust: Opinion,
    /// A higher initial trust, which the user may turn out to have once a directory is back.
    pub trust_in_doubt: Option<Opinion>,
    pub host_origins: &'a [Network],
    pub own_origins: &'a [Network],
    pub familiar_keys: &'a [String],
    pub proof: Option<&'a ProofPolicy>,
    pub has_pam_factor: bool,
    /// Tells the user's own password from somebody else's.
    pub name_hash: u64,
}

/// How long before the right password a wrong one can still be a typo.
pub(super) const TYPO_WINDOW: Time = 10 * MINUTE;

impl Default for Settings {
    fn default() -> Self {
        Self {
            prior_weight: 2.5,
            good_half_life_days: 56.0,
            bad_half_life_days: 10.0,
            max_evidence: 36.0,
            earning_hours: 20.0,
            unfamiliar_trust: 0.7,
            suspect_trust: 0.2,
            familiar_after_days: 3,
            forget_origin_days: 365,
            guessing_failures: 10,
            guessing_window_days: 7,
            typos: 2,
            misuse_failures: 10,
            misuse_window_minutes: 10,
            slow_misuse_failures: 30,
            vouch_trust: 0.8,
            max_vouch_days: 30,
            keyboard_interactive_is_two_factor: false,
            keep_history_days: 730,
        }
    }
}

impl Settings {
    /// Wrong passwords at or before this time no longer count.
    pub fn guessing_horizon(&self, now: Time) -> Time {
        now.saturating_sub(Time::from(self.guessing_window_days) * DAY)
    }
}

impl Profile<'_> {
    /// For what restricts an account, which must still do so when the directory is back.
    pub(super) fn at_its_highest(&self) -> Self {
        Self {
            initial_trust: self.trust_in_doubt.unwrap_or(self.initial_trust),
            ..*self
        }
    }

    pub(super) fn has_two_factors(&self, method: Method) -> bool {
        method == Method::Multiple
            || (method == Method::KeyboardInteractive
                && self.settings.keyboard_interactive_is_two_factor)
    }

    pub(super) fn relies_on_password(&self, method: Method) -> bool {
        method.is_guessable() && !self.has_two_factors(method)
    }

    /// `None` for Kerberos and the like, and where a log does not say.
    pub fn credential(&self, method: Method, key: Option<&Key>) -> Option<Credential> {
        let Some(key) = key else {
            let is_password = matches!(method, Method::Password | Method::KeyboardInteractive);
            return is_password.then_some(Credential::Password);
        };
        let authorities = self.proof.map(|proof| &proof.certificate_authorities);
        Some(match &key.certificate {
            Some(signed) if authorities.is_some_and(|all| all.contains(&signed.authority)) => {
                Credential::Certificate(signed.clone())
            }
            _ => Credential::Key(key.fingerprint.clone()),
        })
    }

    /// Whether the policy makes this credential familiar from anywhere.
    pub fn lists_key(&self, credential: Option<&Credential>) -> bool {
        matches!(credential, Some(Credential::Key(key)) if self.familiar_keys.contains(key))
    }

    /// Whether the policy makes this place familiar from the start.
    pub fn lists(&self, place: Place) -> bool {
        let mut listed = self.host_origins.iter().chain(self.own_origins);
        listed.any(|network| network.contains(place))
    }
}
