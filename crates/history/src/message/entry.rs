//! One log message, and the program that wrote it.

use super::fields::name;
use crate::record::{Kind, Record, Tool};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Program {
    Sshd,
    Login,
    DisplayManager,
    Elevation(Tool),
    Accounts,
    Other,
}

impl Program {
    pub fn named(name: &[u8]) -> Self {
        match name {
            b"sshd" | b"sshd-session" | b"sshd-auth" => Self::Sshd,
            b"login" => Self::Login,
            b"gdm-password]"
            | b"gdm-session-wor"
            | b"gdm-session-worker"
            | b"lightdm"
            | b"sddm-helper" => Self::DisplayManager,
            b"sudo" | b"sudo-rs" => Self::Elevation(Tool::Sudo),
            b"su" | b"su-rs" => Self::Elevation(Tool::Su),
            b"passwd" | b"chpasswd" | b"useradd" | b"userdel" | b"usermod" => Self::Accounts,
            _ => Self::Other,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Message<'a> {
    pub time: i64,
    pub program: Program,
    pub pid: Option<u32>,
    /// The tag was `program(pam_unix)`, as it was before Linux-PAM 0.99.
    pub old_pam_tag: bool,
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
