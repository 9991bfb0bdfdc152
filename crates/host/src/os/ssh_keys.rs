//! ssh keys by their fingerprints: the one that a login presents, and those that an account lists.

use std::fs::{self, OpenOptions};
use std::io::Read;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use nix::libc::{O_NOCTTY, O_NONBLOCK};
use sha2::{Digest, Sha256};
use tarbac_model::text::clipped;
use tarbac_model::trust::AuthorizedKeys;
use tarbac_model::{Certificate, Key};

use crate::Identity;

/// sshd's default `AuthorizedKeysFile`.
const KEY_FILES: [&str; 2] = [".ssh/authorized_keys", ".ssh/authorized_keys2"];
const LARGEST_FILE: u64 = 1 << 20;
const MAX_KEYS: usize = 100;
const LONGEST_ID: usize = 256;
const CERTIFICATE: &str = "-cert-v01@openssh.com";

/// From the base64 word of a public key or a certificate. One that cannot be read gets a
/// fingerprint that no other has, and so is never taken for a familiar key.
pub fn parse(encoded: &str) -> Key {
    let blob = STANDARD.decode(encoded).unwrap_or_else(|_| encoded.into());
    certified(&blob).unwrap_or_else(|| Key::plain(fingerprint(&blob)))
}

fn fingerprint(blob: &[u8]) -> String {
    format!("SHA256:{}", STANDARD_NO_PAD.encode(Sha256::digest(blob)))
}

/// Takes one of the wire format's strings off the front.
fn string<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u32::from_be_bytes(rest.split_off(..4)?.try_into().ok()?);
    rest.split_off(..usize::try_from(length).ok()?)
}

/// By OpenSSH's PROTOCOL.certkeys. sshd has checked the signature.
fn certified(mut rest: &[u8]) -> Option<Key> {
    let rest = &mut rest;
    let kind = str::from_utf8(string(rest)?)
        .ok()?
        .strip_suffix(CERTIFICATE)?;
    let (fields, domain) = match kind {
        "ssh-ed25519" => (1, ""),
        "ssh-rsa" => (2, ""),
        "ssh-dss" => (4, ""),
        "sk-ssh-ed25519" => (2, "@openssh.com"),
        "sk-ecdsa-sha2-nistp256" => (3, "@openssh.com"),
        _ if kind.starts_with("ecdsa-sha2-") => (2, ""),
        _ => return None,
    };
    let _nonce = string(rest)?;
    let mut inner = Vec::new();
    let mut push = |field: &[u8]| {
        inner.extend(u32::try_from(field.len()).ok()?.to_be_bytes());
        inner.extend(field);
        Some(())
    };
    push(format!("{kind}{domain}").as_bytes())?;
    for _ in 0..fields {
        push(string(rest)?)?;
    }
    let _serial_and_type = rest.split_off(..12)?;
    let id = String::from_utf8_lossy(string(rest)?);
    let (_principals, _validity) = (string(rest)?, rest.split_off(..16)?);
    let (_options, _extensions, _reserved) = (string(rest)?, string(rest)?, string(rest)?);
    Some(Key {
        fingerprint: fingerprint(&inner),
        certificate: Some(Certificate {
            authority: fingerprint(string(rest)?),
            id: clipped(&id, LONGEST_ID).into(),
        }),
    })
}

pub fn authorized(who: &Identity) -> AuthorizedKeys {
    who.home()
        .map(|home| authorized_in(&home))
        .unwrap_or_default()
}

/// Cloud images list a key for root with a forced command, which only says to log in as another.
pub fn has_shell_key(who: &Identity) -> bool {
    let files = who
        .home()
        .into_iter()
        .flat_map(|home| KEY_FILES.map(|name| home.join(name)));
    let gives_shell = |line: &str| !line.contains("command=\"") && listed_key(line).is_some();
    (files.filter_map(|path| read(&path))).any(|text| text.lines().any(gives_shell))
}

fn authorized_in(home: &Path) -> AuthorizedKeys {
    let text = KEY_FILES.map(|name| read(&home.join(name)).unwrap_or_default());
    let lines = text.iter().flat_map(|text| text.lines());
    // By ctime, which a file's owner cannot set back. A file that is gone shows in its directory.
    let changed = |name: &str| {
        let path = home.join(name);
        let link_and_target = [fs::symlink_metadata(&path), fs::metadata(&path)];
        link_and_target.iter().flatten().map(|m| m.ctime()).max()
    };
    AuthorizedKeys {
        fingerprints: lines.filter_map(listed_key).take(MAX_KEYS).collect(),
        changed: (KEY_FILES.into_iter().filter_map(changed).max()).or_else(|| changed(".ssh")),
    }
}

/// The path is the user's, so it may lead to a pipe, a device or a file without end.
fn read(path: &Path) -> Option<String> {
    fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    let mut options = OpenOptions::new();
    let file = options
        .read(true)
        .custom_flags(O_NONBLOCK | O_NOCTTY)
        .open(path);
    let file = (file.ok()).filter(|file| file.metadata().is_ok_and(|about| about.is_file()))?;
    let mut bytes = Vec::new();
    file.take(LARGEST_FILE).read_to_end(&mut bytes).ok()?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}

/// Options may come first, so the key is the first word that begins with the word before it.
fn listed_key(line: &str) -> Option<String> {
    let words = line.split_ascii_whitespace();
    let mut pairs = words.clone().zip(words.skip(1));
    let blob = pairs.find_map(|(kind, encoded)| {
        let blob = STANDARD.decode(encoded).ok()?;
        (string(&mut blob.as_slice())? == kind.as_bytes()).then_some(blob)
    })?;
    (!line.trim_start().starts_with('#')).then(|| fingerprint(&blob))
}
