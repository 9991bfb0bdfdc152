//! One log message, and the program that wrote it.

use memchr::memmem;

use super::fields::name;
use super::routine::is_second_factor;
use crate::record::{Kind, Record, Tool};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Program {
    Sshd,
    Login,
    DisplayManager,
    Elevation(Tool),
    Accounts,
    /// Any other program, where a PAM module speaks under its name.
    Service,
    Other,
}

impl Program {
    pub fn named(name: &[u8]) -> Self {
        // Alpine builds sshd once more with PAM, and once with Kerberos.
        let build = (name.strip_suffix(b".pam")).or_else(|| name.strip_suffix(b".krb5"));
        match build.unwrap_or(name) {
            b"sshd" | b"sshd-session" | b"sshd-auth" | b"sshd.service" | b"ssh.service" => {
                Self::Sshd
            }
            b"login" => Self::Login,
            b"gdm-password]"
            | b"gdm-session-wor"
            | b"gdm-session-worker"
            | b"lightdm"
            | b"sddm-helper" => Self::DisplayManager,
            b"sudo" | b"sudo-rs" | b"sudo.ws" | b"sudoedit" => Self::Elevation(Tool::Sudo),
            b"su" | b"su-rs" => Self::Elevation(Tool::Su),
            b"passwd" | b"chpasswd" | b"useradd" | b"userdel" | b"usermod" => Self::Accounts,
            [b's', b's', b'h', b'@', ..] | [b's', b's', b'h', b'd', b'@', ..] => Self::Sshd,
            _ => Self::Other,
        }
    }

    /// For a message under a tag that names no program of ours.
    pub fn of_other(tag: PamTag, text: &[u8]) -> Self {
        let is_pam = tag != PamTag::None
            || text.starts_with(b"pam_")
            || text.starts_with(b"PAM ")
            || text.starts_with(b"(pam_unix) ");
        if is_pam { Self::Service } else { Self::Other }
    }

    /// `journalctl -o with-unit` names the unit in place of the program, so the message must tell.
    pub fn in_unit(text: &[u8]) -> Self {
        let has = |part: &[u8]| memmem::find(text, part).is_some();
        let begins = |start: &[u8]| text.starts_with(start);
        if let Some(rest) = text.strip_prefix(b"pam_") {
            match rest.split(|byte| matches!(byte, b'(' | b':')).nth(1) {
                Some(b"sudo-i") => Self::Elevation(Tool::Sudo),
                Some(b"su-l") => Self::Elevation(Tool::Su),
                Some(b"gdm-password" | b"sddm") => Self::DisplayManager,
                Some(service) if Self::named(service) != Self::Other => Self::named(service),
                _ => Self::Service,
            }
        } else if begins(b"FAILED LOGIN ") {
            Self::Login
        } else if begins(b"new user: ") || begins(b"delete user ") || begins(b"change user ") {
            Self::Accounts
        } else if (has(b" : ") && has(b" ; COMMAND=")) || begins(b"@cee:{\"sudo\"") {
            Self::Elevation(Tool::Sudo)
        } else {
            Self::Other
        }
    }
}

/// The module in a tag such as `sshd(pam_unix)`, which Linux-PAM wrote before 0.99 and some modules
/// still write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PamTag {
    None,
    Unix,
    SecondFactor,
    Other,
}

impl PamTag {
    /// Gives the program's name too.
    pub fn split(tag: &[u8]) -> (&[u8], Self) {
        let in_brackets = || {
            let inner = tag.strip_suffix(b")")?;
            let at = memmem::find(inner, b"(pam_")?;
            Some((&tag[..at], &inner[at + "(pam_".len()..]))
        };
        match in_brackets().or_else(|| Some((tag, tag.strip_prefix(b"pam_")?))) {
            None | Some((_, b"tarbac")) => (tag, Self::None),
            Some((name, b"unix")) => (name, Self::Unix),
            Some((name, module)) if str::from_utf8(module).is_ok_and(is_second_factor) => {
                (name, Self::SecondFactor)
            }
            Some((name, _)) => (name, Self::Other),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Message<'a> {
    pub time: i64,
    pub program: Program,
    pub pid: Option<u32>,
    pub pam_tag: PamTag,
    pub text: &'a str,
    /// How many times it was said.
    pub repeats: u32,
}

impl Message<'_> {
    pub(super) fn record(&self, user: &str, kind: Kind) -> Record {
        Record {
            time: self.time,
            user: name(user),
            pid: self.pid,
            kind,
            key: None,
            command: None,
        }
    }
}
