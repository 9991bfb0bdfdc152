//! The key or certificate that ends one of sshd's results.

use tarbac_model::text::clipped;
use tarbac_model::{Certificate, Key, is_fingerprint};

use super::escapes::unvis;
use super::fields::is_number;
use crate::limits::CERTIFICATE_ID_BYTES;

/// sshd cuts its messages here.
const LONGEST_MESSAGE: usize = 500;

/// Reads `TYPE SHA256:…`, which for a certificate goes on with ` ID id (serial N) CA TYPE SHA256:…`.
/// `text` is the end of `message`.
pub(super) fn parse(text: &str, message: &str) -> Option<Key> {
    let mut words = text.splitn(3, ' ');
    let (kind, fingerprint) = (words.next()?, words.next()?);
    // What ends a message that was cut is the ID's, and its holder can make that look like a CA.
    let is_whole = message.len() != LONGEST_MESSAGE;
    let signed = words.next().filter(|_| is_whole && kind.ends_with("-CERT"));
    is_fingerprint(fingerprint).then(|| Key {
        fingerprint: fingerprint.into(),
        certificate: signed.and_then(certificate),
    })
}

/// From the right, since the ID can hold anything.
fn certificate(text: &str) -> Option<Certificate> {
    let (id, rest) = text.strip_prefix("ID ")?.rsplit_once(" (serial ")?;
    let (serial, signer) = rest.split_once(") CA ")?;
    let (_kind, authority) = signer.split_once(' ')?;
    (is_number(serial) && is_fingerprint(authority)).then(|| Certificate {
        authority: authority.into(),
        id: clipped(&unvis(id), CERTIFICATE_ID_BYTES).into(),
    })
}
