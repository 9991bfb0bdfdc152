//! A request and its answers. These types are stored and sent: add to them, and rename nothing.

use serde::{Deserialize, Serialize};

use crate::trust::is_default;
use crate::{Credential, HOUR, MINUTE, Opinion, Origin, Place, Time};

/// The kernel uses a session's key again after a boot, so the time is part of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SessionId {
    pub key: String,
    pub opened: Time,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AccessRequest {
    pub id: String,
    pub made: Time,
    /// `None` for a held login, which asks for its origin and credential.
    pub session: Option<SessionId>,
    /// `None` asks to lift the doubt.
    pub role: Option<String>,
    pub place: Place,
    pub credential: Option<Credential>,
    /// How long the approval is to last.
    pub seconds: Time,
    /// How many must approve.
    pub count: u32,
    /// Why the host doubts whoever asks, if it does.
    pub doubt: Option<String>,
    pub suspect: bool,
    pub reason: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reply {
    /// With the trust of the approver's session.
    Approve(Opinion),
    /// It is evidence against the credential.
    Deny,
    /// A no, from someone who does not doubt who asked.
    Decline,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RequestAnswer {
    /// The request's.
    pub id: String,
    pub by: String,
    /// Where it was given, if on another host.
    #[serde(default, skip_serializing_if = "is_default")]
    pub peer: Option<String>,
    pub time: Time,
    pub reply: Reply,
    pub reason: String,
}

/// An answer, as its giver's account has it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GivenAnswer {
    /// Who asked, as their host spells it.
    pub user: String,
    /// Where they asked, if on another host.
    pub host: Option<String>,
    pub answer: RequestAnswer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Withdrawal {
    ByUser,
    /// A proof has made it needless.
    Proved,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RequestRecord {
    pub request: AccessRequest,
    #[serde(default, skip_serializing_if = "is_default")]
    pub answers: Vec<RequestAnswer>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub withdrawn: Option<Withdrawal>,
    /// An approver no longer stands behind it. Found for one decision, and never stored.
    #[serde(default, skip_serializing_if = "is_default")]
    pub void: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RequestState {
    Open,
    Approved,
    Denied,
    Withdrawn,
    Expired,
}

impl AccessRequest {
    /// For how long it can be answered.
    pub const LIFETIME: Time = 30 * MINUTE;
    pub const DEFAULT_SECONDS: Time = HOUR;

    pub fn expires(&self) -> Time {
        self.made.saturating_add(Self::LIFETIME)
    }

    pub fn is_from(&self, origin: Origin, credential: Option<&Credential>) -> bool {
        (self.place.origin(), self.credential.as_ref()) == (origin, credential)
    }
}

impl Reply {
    pub fn trust(self) -> Option<Opinion> {
        match self {
            Self::Approve(trust) => Some(trust),
            Self::Deny | Self::Decline => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Approve(_) => "approved",
            Self::Deny | Self::Decline => "denied",
        }
    }
}

impl RequestAnswer {
    /// Who gave it, and where if not here.
    pub fn giver(&self) -> String {
        (self.peer.as_ref()).map_or(self.by.clone(), |peer| format!("{} on {peer}", self.by))
    }
}

impl RequestRecord {
    pub fn new(request: AccessRequest) -> Self {
        Self {
            request,
            answers: Vec::new(),
            withdrawn: None,
            void: false,
        }
    }

    pub fn state(&self, now: Time) -> RequestState {
        let needed = usize::try_from(self.request.count.max(1)).unwrap_or(usize::MAX);
        // Either way, so that a clock that was set far back keeps none open.
        let is_fresh = now.abs_diff(self.request.made) < AccessRequest::LIFETIME.unsigned_abs();
        if (self.answers.iter()).any(|answer| answer.reply.trust().is_none()) {
            RequestState::Denied
        } else if self.answers.len() >= needed {
            RequestState::Approved
        } else if self.withdrawn.is_some() {
            RequestState::Withdrawn
        } else if is_fresh {
            RequestState::Open
        } else {
            RequestState::Expired
        }
    }

    pub fn is_open(&self, now: Time) -> bool {
        self.state(now) == RequestState::Open
    }

    pub fn is_answered_by(&self, user: &str) -> bool {
        self.answers.iter().any(|answer| answer.by == user)
    }

    /// When the last approval that it needed was given.
    pub fn approved(&self) -> Option<Time> {
        let last = self.answers.last()?.time;
        (self.state(last) == RequestState::Approved).then_some(last)
    }

    pub fn approved_until(&self) -> Option<Time> {
        Some(self.approved()?.saturating_add(self.request.seconds))
    }
}

impl RequestState {
    pub fn name(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Approved => "approved",
            Self::Denied => "denied",
            Self::Withdrawn => "withdrawn",
            Self::Expired => "expired",
        }
    }
}
