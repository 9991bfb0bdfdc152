//! What is new about a login, and worth an alert.

use tarbac_model::trust::{Account, Evaluation, Login, Profile};
use tarbac_model::{Credential, DAY, Method, Time};

/// For so long after its first named key, an account's other old keys may still be turning up.
const LEARNING_KEYS: Time = 30 * DAY;

pub fn is_new_origin(before: &Account, evaluation: &Evaluation, profile: &Profile) -> bool {
    let login = &evaluation.login;
    let origin = login.place.origin();
    let Some(now) = evaluation.account.origins().get(&origin) else {
        return false;
    };
    // A held login puts its origin on record. That somebody then got in from there is still news.
    let is_new = before.origins().get(&origin).is_none_or(|old| {
        old.first_seen != now.first_seen || (login.proved && old.clean_days == 0 && !old.approved)
    });
    is_new && before.logins() > 0 && !profile.lists(login.place) && !login.peers.familiar
}

pub fn is_new_key(before: &Account, evaluation: &Evaluation, profile: &Profile) -> bool {
    let Evaluation { login, proof, .. } = evaluation;
    let key = proof.credential.as_ref();
    let Some(key) = key.filter(|key| **key != Credential::Password) else {
        return false;
    };
    let is_new = (before.keys().get(key)).is_none_or(|old| login.proved && !old.familiar);
    // The keys that an account had when it came to be able to prove are not in doubt.
    is_new
        && before.logins() > 0
        && !profile.lists_key(Some(key))
        && (login.can_prove != Some(true) || proof.doubts.credential)
}

/// Whether a key that is not on record may be an old one, if some earlier login
/// [`hides_its_key`].
pub fn is_learning_keys(before: &Account, login: &Login, time: Time) -> bool {
    let first = before.keys().values().map(|key| key.first_seen).min();
    login.can_prove != Some(true)
        && first.is_none_or(|first| time.saturating_sub(first) < LEARNING_KEYS)
}

/// As those do that an earlier release recorded, and those from wtmp.
pub fn hides_its_key(login: &Login) -> bool {
    let may_have_one = [Method::Publickey, Method::Multiple, Method::Unknown];
    login.key.is_none() && may_have_one.contains(&login.method)
}
