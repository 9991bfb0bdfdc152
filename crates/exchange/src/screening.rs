//! The checks that a message passes before root writes any of it down.

use serde::{Deserialize, Serialize};
use tarbac_model::Time;
use tarbac_model::trust::fleet::{Fleet, Report};

use crate::wire;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rejection {
    Oversized,
    Malformed,
    NewerVersion,
    /// The report names another host or user than its subject does.
    WrongSubject,
    Future,
    UnknownPeer,
    /// The policy maps the name to no account here.
    UnmappedUser,
    OverQuota,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Accepted {
    Report { user: String, report: Box<Report> },
    Removed { host: String },
}

impl Rejection {
    pub fn name(self) -> &'static str {
        match self {
            Self::Oversized => "oversized",
            Self::Malformed => "malformed",
            Self::NewerVersion => "newer_version",
            Self::WrongSubject => "wrong_subject",
            Self::Future => "future",
            Self::UnknownPeer => "unknown_peer",
            Self::UnmappedUser => "unmapped_user",
            Self::OverQuota => "over_quota",
        }
    }

    /// False for what the policy simply does not ask to hear.
    pub fn is_fault(self) -> bool {
        !matches!(self, Self::UnknownPeer | Self::UnmappedUser)
    }
}

pub fn screen(
    fleet: &Fleet,
    subject: &str,
    payload: &str,
    now: Time,
) -> Result<Accepted, Rejection> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    if payload.len() > wire::MAX_REPORT_BYTES {
        return Err(Rejection::Oversized);
    }
    if let Some(host) = subject.strip_prefix(wire::REMOVALS) {
        let removed = (wire::removal(host).1 == payload).then(|| host.into());
        return (removed.map(|host| Accepted::Removed { host })).ok_or(Rejection::Malformed);
    }
    let sender = (subject.strip_prefix(wire::REPORTS)).and_then(|rest| rest.split_once('.'));
    let (host, _) = sender.ok_or(Rejection::WrongSubject)?;
    fleet.peer(host).ok_or(Rejection::UnknownPeer)?;
    let report: Report = match serde_json::from_str(payload).map(|Versioned { version }| version) {
        Ok(Report::VERSION) => serde_json::from_str(payload).map_err(|_| Rejection::Malformed)?,
        Ok(version) if version > Report::VERSION => return Err(Rejection::NewerVersion),
        _ => return Err(Rejection::Malformed),
    };
    if !report.is_well_formed() {
        return Err(Rejection::Malformed);
    }
    if wire::subject(&report.host, &report.user) != subject {
        return Err(Rejection::WrongSubject);
    }
    if report.is_ahead_of(now) {
        return Err(Rejection::Future);
    }
    let user = (fleet.local_name(host, &report.user)).ok_or(Rejection::UnmappedUser)?;
    Ok(Accepted::Report {
        user: user.into(),
        report: Box::new(report),
    })
}
