//! The comparison of who gets in without the door and with it, in one context.

use std::fmt;

use super::mode::Mode;
use super::settings::{INTERACTIVE, PASSWORD, Settings, steps};

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    Admits(String),
    Loses(String),
    WithoutPam,
    CannotAsk,
    OneTry,
    Changes(String),
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Admits(way) => write!(f, "the door lets {way} in, which sshd_config does not"),
            Self::Loses(way) => write!(f, "the door shuts out {way}, which sshd_config lets in"),
            Self::WithoutPam => f.write_str("sshd has UsePAM no, and the door needs UsePAM yes"),
            Self::CannotAsk => write!(
                f,
                "sshd does not offer {INTERACTIVE} first, so a held login cannot be asked"
            ),
            Self::OneTry => {
                f.write_str("MaxAuthTries must be 2 or more, since the code uses up one try")
            }
            Self::Changes(keyword) => write!(f, "the door changes {keyword}"),
        }
    }
}

/// The gravest flaw, if any. It does not count on the module to refuse a password, since PAM
/// passes over a library that is missing.
pub(super) fn flaw(before: &Settings, after: &Settings, mode: Mode) -> Option<Flaw> {
    let (old, new) = (before.ways(), after.ways());
    let is_new = |way: &&&str| !old.iter().any(|old| includes(way, old));
    if let Some(way) = new.iter().find(is_new) {
        return Some(Flaw::Admits((*way).to_owned()));
    }
    let is_cut_off = |way| mode != Mode::Held && steps(way).any(|step| step == INTERACTIVE);
    if let Some(way) = old.iter().find(|way| !new.contains(way) || is_cut_off(way)) {
        return Some(Flaw::Loses((*way).to_owned()));
    }
    if !after.is_on("usepam") {
        Some(Flaw::WithoutPam)
    } else if !after.can_ask() {
        Some(Flaw::CannotAsk)
    } else if !new.is_empty() && after.get("maxauthtries") == Some("1") {
        Some(Flaw::OneTry)
    } else {
        let keyword = before.other_difference(after);
        keyword.map(|keyword| Flaw::Changes(keyword.to_owned()))
    }
}

/// Whether `way` takes every step of `old`, in order. PAM checks a password the same by either
/// method.
fn includes(way: &str, old: &str) -> bool {
    let mut taken = way.split(',');
    old.split(',')
        .all(|needed| taken.any(|step| step == needed || (step, needed) == (INTERACTIVE, PASSWORD)))
}
