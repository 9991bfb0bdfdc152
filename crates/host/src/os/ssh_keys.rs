//! ssh keys by their fingerprints: the one that a login presents, and those that an account lists.

use std::fs::{self, OpenOptions};
use std::io::{ErrorKind, Read};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use nix::libc::{O_NOCTTY, O_NONBLOCK};
use sha2::{Digest, Sha256};
use tarbac_model::text::clipped;
use tarbac_model::trust::AuthorizedKeys;
use tarbac_model::{Certificate, Key};

use super::key_files::{self, SshdConfig};
use super::key_lines::{KeyLine, is_remark};
use crate::Identity;

const MAX_FILES: usize = 16;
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

pub(super) fn fingerprint(blob: &[u8]) -> String {
    format!("SHA256:{}", STANDARD_NO_PAD.encode(Sha256::digest(blob)))
}

/// Takes one of the wire format's strings off the front.
pub(super) fn string<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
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
    listed(who).0
}

/// Also says whether these are surely all that sshd could find in the files.
pub fn listed(who: &Identity) -> (AuthorizedKeys, bool) {
    let Some(home) = who.home() else {
        return (AuthorizedKeys::default(), false);
    };
    let paths = SshdConfig::read().key_files(who, &home);
    let (mut fingerprints, mut is_whole) = (Vec::new(), paths.len() <= MAX_FILES);
    for path in paths.iter().take(MAX_FILES) {
        let Some(text) = read(path, who) else {
            is_whole &= fs::symlink_metadata(path).is_err_and(|e| e.kind() == ErrorKind::NotFound);
            continue;
        };
        is_whole &= (text.len() as u64) < LARGEST_FILE;
        for line in text.lines().filter(|line| !is_remark(line)) {
            let key = KeyLine::parse(line).filter(|_| fingerprints.len() < MAX_KEYS);
            is_whole &= key.as_ref().is_some_and(|key| key.is_canonical);
            fingerprints.extend(key.map(|key| key.fingerprint));
        }
    }
    // By ctime, which a file's owner cannot set back. A file that is gone shows in its directory.
    let changed = |path: &PathBuf| {
        let link_and_target = [fs::symlink_metadata(path), fs::metadata(path)];
        link_and_target.iter().flatten().map(|m| m.ctime()).max()
    };
    let changed = (paths.iter().filter_map(changed).max()).or_else(|| changed(&home.join(".ssh")));
    (
        AuthorizedKeys {
            fingerprints,
            changed,
        },
        is_whole,
    )
}

/// Cloud images list a key for root with a forced command, which only says to log in as another.
pub fn has_shell_key(who: &Identity) -> bool {
    let files = (who.home().into_iter()).flat_map(|home| key_files::defaults(&home));
    let gives_shell =
        |line: &str| KeyLine::parse(line).is_some_and(|key| !key.options.contains("command=\""));
    (files.filter_map(|path| read(&path, who))).any(|text| text.lines().any(gives_shell))
}

/// The path is the user's, so it may lead to a pipe, a device, a file without end, or one that sshd,
/// which reads as the user, could not.
pub fn read(path: &Path, who: &Identity) -> Option<String> {
    fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    let mut options = OpenOptions::new();
    let file = options
        .read(true)
        .custom_flags(O_NONBLOCK | O_NOCTTY)
        .open(path);
    let is_readable =
        |it: fs::Metadata| it.is_file() && (it.uid() == who.uid || it.mode() & 0o044 != 0);
    let file = (file.ok()).filter(|file| file.metadata().is_ok_and(is_readable))?;
    let mut bytes = Vec::new();
    file.take(LARGEST_FILE).read_to_end(&mut bytes).ok()?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}
