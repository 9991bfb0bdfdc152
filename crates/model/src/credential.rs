//! What a login was made with: the password, one key, or one holder's certificates.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// An ssh key, as it was presented.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Key {
    /// `SHA256:…`. Of a certificate, that of the key inside it.
    pub fingerprint: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub certificate: Option<Certificate>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Certificate {
    /// The fingerprint of the key that signed it.
    pub authority: String,
    pub id: String,
}

/// Written `password`, `SHA256:…`, or a certificate's authority, a space and its ID.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum Credential {
    Password,
    Key(String),
    Certificate(Certificate),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InvalidCredential;

/// As `ssh-keygen -l` prints it.
pub fn is_fingerprint(text: &str) -> bool {
    let is_base64 = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'+' || byte == b'/';
    (text.strip_prefix("SHA256:"))
        .is_some_and(|hash| hash.len() == 43 && hash.bytes().all(is_base64))
}

impl Key {
    pub fn plain(fingerprint: impl Into<String>) -> Self {
        Self {
            fingerprint: fingerprint.into(),
            certificate: None,
        }
    }
}

impl FromStr for Credential {
    type Err = InvalidCredential;

    fn from_str(text: &str) -> Result<Self, InvalidCredential> {
        match text.split_once(' ') {
            None if text == "password" => Ok(Self::Password),
            None if text.starts_with("SHA256:") => Ok(Self::Key(text.into())),
            Some((authority, id)) if authority.starts_with("SHA256:") => {
                let (authority, id) = (authority.into(), id.into());
                Ok(Self::Certificate(Certificate { authority, id }))
            }
            _ => Err(InvalidCredential),
        }
    }
}

impl TryFrom<String> for Credential {
    type Error = InvalidCredential;

    fn try_from(text: String) -> Result<Self, InvalidCredential> {
        text.parse()
    }
}

impl From<Credential> for String {
    fn from(credential: Credential) -> Self {
        credential.to_string()
    }
}

impl fmt::Display for Credential {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Password => f.write_str("password"),
            Self::Key(fingerprint) => f.write_str(fingerprint),
            Self::Certificate(Certificate { authority, id }) => write!(f, "{authority} {id}"),
        }
    }
}

impl fmt::Display for InvalidCredential {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("expected a key's fingerprint as ssh-keygen -l prints it (SHA256:…)")
    }
}

impl std::error::Error for InvalidCredential {}
