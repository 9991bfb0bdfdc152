//! Keys and certificates as a request names them.

use tarbac_host::{Error, Result, State};
use tarbac_model::{Credential, Key, is_fingerprint};

const LONGEST_ID: usize = 256;

/// Reads `SHA256:…`, or a certificate's authority, a space and its ID.
pub fn parse_key(text: &str) -> Result<Credential> {
    (text.parse().ok().filter(is_well_formed)).ok_or_else(malformed)
}

fn is_well_formed(credential: &Credential) -> bool {
    match credential {
        Credential::Password => false,
        Credential::Key(fingerprint) => is_fingerprint(fingerprint),
        Credential::Certificate(signed) => {
            is_fingerprint(&signed.authority) && signed.id.len() <= LONGEST_ID
        }
    }
}

fn malformed() -> Error {
    Error::new(
        "expected a key's fingerprint as ssh-keygen -l prints it (SHA256: and 43 characters), \
         or a certificate's authority and ID",
    )
}

pub fn check_form(key: &Credential) -> Result<()> {
    is_well_formed(key).then_some(()).ok_or_else(malformed)
}

/// Fails for what no login on this host could count as.
pub fn check_usable(state: &State, key: &Credential) -> Result<()> {
    check_form(key)?;
    let mut listed = (state.policy.host().proof.iter()).flat_map(|p| &p.certificate_authorities);
    match key {
        Credential::Certificate(signed) if !listed.any(|known| *known == signed.authority) => {
            Err(Error::new(format!(
                "{} is not under certificate_authorities in the policy; \
                 name the key inside the certificate",
                signed.authority
            )))
        }
        _ => Ok(()),
    }
}

/// A key that counts as this credential.
pub fn key_of(credential: &Credential) -> Option<Key> {
    match credential {
        Credential::Password => None,
        Credential::Key(fingerprint) => Some(Key::plain(fingerprint)),
        Credential::Certificate(certificate) => Some(Key {
            fingerprint: String::new(),
            certificate: Some(certificate.clone()),
        }),
    }
}
