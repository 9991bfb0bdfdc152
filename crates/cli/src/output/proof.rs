//! Credentials and proofs, as several commands show them.

use serde_json::{Value, json};
use tarbac_api::PrincipalView;
use tarbac_model::{Credential, Key, Method};

use crate::output::page::utc;

pub fn json(view: &PrincipalView) -> Value {
    let (account, profile) = (&view.account, view.policy.profile(&view.user));
    json!({
        "can_prove": view.can_prove(),
        "method": account.proof_method(&profile),
        "enrolled": account.enrolled().map(|enrolled| utc(enrolled.since)),
        "enrolled_on": Vec::from_iter(account.enrolled_on()),
        "proved": view.proof.time().map(utc),
        "proven_until": view.proven_until().map(utc),
        "wrong_codes": account.wrong_codes(view.now, &profile),
    })
}

pub fn described(credential: &Credential) -> String {
    match credential {
        Credential::Password => "the password".into(),
        Credential::Key(_) => format!("key {credential}"),
        Credential::Certificate(_) => format!("certificate {credential}"),
    }
}

/// The method, and after it the key if there is one.
pub fn method_and_key(method: Method, credential: Option<&Credential>) -> String {
    match credential {
        None | Some(Credential::Password) => method.name().into(),
        Some(key) => format!("{} {key}", method.name()),
    }
}

/// What a login presented: the password, or a key's fingerprint, also from inside a certificate.
pub fn presented(key: Option<&Key>, credential: Option<&Credential>) -> Option<String> {
    (key.map(|key| key.fingerprint.clone())).or(credential.map(Credential::to_string))
}
