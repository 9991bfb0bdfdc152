//! What can happen to an account. These types are stored: add to them, and rename nothing.

use serde::{Deserialize, Serialize};

use super::fleet::Briefing;
use super::{
    AccessRequest, Cause, FailureReport, GivenAnswer, OriginOrKey, Profile, RequestAnswer,
    TemporaryApproval,
};
use crate::text::fingerprint;
use crate::{Certificate, Credential, Key, Method, Opinion, Origin, Place, Time};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub time: Time,
    pub fact: Fact,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fact {
    Login(Login),
    /// A wrong password at login. Anyone can cause one, so it never touches the standing.
    Failure {
        place: Place,
    },
    /// The right password, and no session: refused at a gate, or a service that opens none.
    TurnedAway {
        place: Place,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        source: Option<FailureReport>,
        #[serde(default, skip_serializing_if = "Briefing::is_empty")]
        peers: Briefing,
    },
    /// Something that this user did inside a session.
    Misuse {
        misuse: Misuse,
        suspect: bool,
    },
    /// This user gave `target`'s password correctly inside a session.
    Verified {
        target: String,
    },
    PasswordChanged {
        suspect: bool,
    },
    /// Roles taken up or laid down by hand, or lost.
    Roles(RoleUse),
    Gate(Gate),
    /// What an admin or a colleague has changed by hand.
    Word(ManualChange),
    /// The account was deleted or made anew.
    Reset,
    /// A login that waited at the door, and was not let in.
    Held(Login),
    /// An open session has proved. A proof at the door is part of its login.
    Proof(Proof),
    WrongCode {
        place: Place,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        session: Option<String>,
    },
    Enrolment(Enrolment),
    /// The session that opened then has shown the user their notices.
    Told {
        place: Place,
        credential: Option<Credential>,
        opened: Time,
    },
    Request(AccessRequest),
    /// The user has taken a request back.
    Withdrawn {
        id: String,
    },
    /// To this user's request.
    Answer(RequestAnswer),
    /// This user has answered somebody else's.
    Answered(GivenAnswer),
    /// What the user did under an approval: a login, a gate or an activation.
    ApprovalUsed {
        id: String,
        action: String,
    },
    /// The key files were read while an intruder may have written to them.
    KeysChecked {
        /// The keys that have appeared under suspicion.
        added: Vec<String>,
        /// The intruder is gone, and the files hold no other.
        is_last: bool,
    },
    /// A login that passed for the owner's has been disowned or denied.
    Intruded {
        since: Time,
        /// Those that the account is known to have had then.
        keys: Vec<String>,
    },
    Attempt(Attempt),
    /// The last process of a session in doubt has ended.
    Closed {
        session: String,
    },
}

/// What a session that is not familiar tried at a gate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Attempt {
    /// `None` off the record.
    pub session: Option<String>,
    pub service: String,
    pub command: String,
    pub result: AttemptResult,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AttemptResult {
    WrongPassword,
    AskedForProof,
    Refused,
    /// It went through, since the policy is not enforced.
    WouldRefuse,
    Allowed,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Login {
    pub place: Place,
    pub method: Method,
    pub service: String,
    /// Guessing from this origin against any accounts, as the login found it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<FailureReport>,
    /// When this origin's failures last turned out to be colleagues' typos.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source_settled: Option<Time>,
    /// It was started from a suspect session on this host.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub from_suspect_session: bool,
    /// Known only from a text log that anyone could have written to: it earns nothing.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub hearsay: bool,
    #[serde(default, skip_serializing_if = "Briefing::is_empty")]
    pub peers: Briefing,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub active: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub withheld: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub key: Option<Key>,
    /// Whether the account could prove then. A log does not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub can_prove: Option<bool>,
    /// It gave a proof at the door.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub proved: bool,
    /// The account's keys, where they are learnt from this login: when its password turns suspect,
    /// when it gets a suspect shell, and when it comes to be able to prove.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub authorized_keys: Option<Vec<String>>,
    /// It may have no terminal, as with scp, so notices wait for [`Fact::Told`].
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub quiet: bool,
    /// The id of the session that it opened.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub session: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Proof {
    pub place: Place,
    pub credential: Option<Credential>,
    /// When its session's login was. `None` off the record, and in somebody else's session.
    pub opened: Option<Time>,
    pub factor: Factor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Factor {
    Code,
    RecoveryCode,
    Pam,
}

/// The account's code was set up, replaced or removed. No event holds a secret.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Enrolment {
    /// Names the secret. `None` removes the enrolment.
    pub id: Option<String>,
    pub by: String,
    /// Those that the account has now, and that are not suspect.
    pub authorized_keys: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Misuse {
    /// At sudo, su or `tarbac activate`. The target is whose password was asked for.
    WrongPassword { target: String },
    /// Of a command that is not known, so each one counts.
    SudoersRefusal,
    /// By sudoers, of the command with this hash. A script that repeats it probes nothing.
    RefusedCommand(u32),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RoleUse {
    pub activated: Vec<String>,
    pub dropped: Vec<String>,
    /// Roles whose processes were ended.
    pub lost: Vec<String>,
    pub place: Place,
    pub reason: String,
    pub until: Option<Time>,
    /// The user authenticated for this, in a session that is on record and not suspect.
    pub earns: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Gate {
    pub service: String,
    pub request: String,
    pub place: Place,
    pub trust: Opinion,
    /// The role that let the user through.
    pub role: Option<String>,
    /// Why the user was refused, or would have been if enforcing.
    pub refusal: Option<String>,
    pub enforcing: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ManualChange {
    pub by: String,
    pub reason: String,
    pub change: Change,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Change {
    /// Makes this the standing: it replaces the initial trust and all evidence so far.
    Set(Opinion),
    Vouch(Vouch),
    /// Lifts the suspicion of the password, and forgives misuse.
    Clear,
    Suspend,
    Resume,
    ApproveOrigin(Origin),
    ForgetOrigin(Origin),
    ApproveKey(Credential),
    ForgetKey(Credential),
    ApproveFor(TemporaryApproval),
    /// Recorded for both the delegator and the delegate.
    Delegate(Delegation),
    Revoke {
        id: String,
    },
    /// Suspends the account, and refuses its logins too.
    SuspendLogins,
    Disown(OriginOrKey),
    EndSession {
        id: String,
        opened: Time,
        /// Why it was suspect by then, if it was.
        suspect: Option<Cause>,
    },
    /// What sessions in doubt had left has been set aside, or was the owner's.
    Quarantine {
        files: usize,
        /// When the first of those sessions opened.
        since: Time,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Vouch {
    pub by: String,
    /// The voucher's standing at the time, without any vouch of their own.
    pub standing: Opinion,
    pub expires: Time,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Delegation {
    pub id: String,
    pub role: String,
    pub from: String,
    pub to: String,
    /// The delegator's standing at the grant.
    pub standing: Opinion,
    pub granted: Time,
    pub expires: Time,
    pub reason: String,
}

impl Login {
    pub fn new(place: Place, method: Method, service: &str) -> Self {
        Self {
            place,
            method,
            service: service.into(),
            source: None,
            source_settled: None,
            from_suspect_session: false,
            hearsay: false,
            peers: Briefing::default(),
            active: Vec::new(),
            withheld: Vec::new(),
            key: None,
            can_prove: None,
            proved: false,
            authorized_keys: None,
            quiet: false,
            session: None,
        }
    }

    pub(super) fn certificate(&self) -> Option<&Certificate> {
        self.key.as_ref()?.certificate.as_ref()
    }
}

impl Misuse {
    pub fn refusal(command: Option<u32>) -> Self {
        command.map_or(Self::SudoersRefusal, Self::RefusedCommand)
    }

    pub fn is_refusal(&self) -> bool {
        matches!(self, Self::SudoersRefusal | Self::RefusedCommand(_))
    }

    pub(super) fn is_own_password(&self, profile: &Profile) -> bool {
        let is_own = |target: &str| fingerprint(target.as_bytes()) == profile.name_hash;
        matches!(self, Self::WrongPassword { target } if is_own(target))
    }
}

impl Factor {
    pub fn name(self) -> &'static str {
        match self {
            Self::Code => "code",
            Self::RecoveryCode => "recovery-code",
            Self::Pam => "pam",
        }
    }
}
