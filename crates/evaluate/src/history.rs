//! A generated history, with the truth about who was behind each session.

use std::collections::HashMap;

use tarbac_model::{Key, Method, Place, Time};

#[derive(Debug, Default, PartialEq)]
pub struct History {
    /// The accounts. A user is an index into this.
    pub names: Vec<String>,
    pub offices: Vec<Place>,
    pub sessions: Vec<Session>,
    /// In the order of time.
    pub steps: Vec<(Time, Step)>,
    /// By session, for the few that have one.
    pub extras: HashMap<usize, Extra>,
    pub carriers: HashMap<Place, Carrier>,
}

/// What a thief brings to a session, other than the owner's password or key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Extra {
    PlantedKey,
    /// It works once.
    PhishedCode,
    /// The secret that they enrolled in that session, if they could.
    SecretFrom(usize),
}

/// Who runs a network. Each country numbers its own operators.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Carrier {
    pub country: u32,
    pub operator: u32,
}

/// A session that would have opened on a host with no defence at all.
#[derive(Debug, PartialEq)]
pub struct Session {
    pub user: usize,
    pub place: Place,
    pub method: Method,
    /// The rows that it counts in.
    pub rows: Vec<Row>,
    pub by_owner: bool,
    /// The session in which its password was guessed, which may be this one.
    pub guessed_in: Option<usize>,
}

/// A bare number is an index into the sessions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// With no user, the name is no account.
    WrongPassword {
        user: Option<usize>,
        place: Place,
    },
    Login(usize),
    WrongSudoPassword(usize),
    /// Sudo with the right password.
    Sudo(usize),
    /// A wrong password for root.
    WrongSuPassword(usize),
    SudoersRefusal(usize),
    /// Replaces the account's secret for one-time codes.
    Enrol(usize),
    Logout(usize),
}

/// A kind of session. The generator assigns these from what it knows, never from a defence's decision.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Row {
    AllEstablished,
    SecretReplaced,
    Established,
    AfterBreakIn,
    Traveller,
    TravellerAway,
    NewAddress,
    Newcomer,
    Guessed,
    Fast,
    Slow,
    Distributed,
    Sprayed,
    Lucky,
    Patient,
    AllGuessed,
    StolenFirstDay,
    StolenLater,
    StolenPatient,
    AllStolen,
    StolenOwnNetwork,
    StolenBesideOwner,
    PlantedKey,
    PhishedAtOnce,
    PhishedLater,
    PhishedAndEnrolled,
    InsiderAtOnce,
    InsiderLater,
}

impl Row {
    pub fn is_owners(self) -> bool {
        self < Self::Guessed
    }

    /// Whether it is a part of the row above it.
    pub fn is_detail(self) -> bool {
        matches!(
            self,
            Self::SecretReplaced
                | Self::AfterBreakIn
                | Self::TravellerAway
                | Self::Fast
                | Self::Slow
                | Self::Distributed
                | Self::Sprayed
        )
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::AllEstablished => "Established, all sessions",
            Self::SecretReplaced => "after a thief tried to replace their code",
            Self::Established => "Established, familiar origin",
            Self::AfterBreakIn => "after their password was guessed",
            Self::Traveller => "Travellers, all sessions",
            Self::TravellerAway => "at a new origin",
            Self::NewAddress => "Others at a new address",
            Self::Newcomer => "Newcomers, 5th to 20th day",
            Self::Guessed => "Guessed after 10 or more tries",
            Self::Fast => "fast",
            Self::Slow => "slow",
            Self::Distributed => "distributed",
            Self::Sprayed => "sprayed",
            Self::Lucky => "Guessed within the first 10 tries",
            Self::Patient => "Guessed later, at one try a day",
            Self::AllGuessed => "All guessed passwords together",
            Self::StolenFirstDay => "Stolen, new origin, first day",
            Self::StolenLater => "Stolen, same origin, days 2 to 10",
            Self::StolenPatient => "Stolen, same origin, for months",
            Self::AllStolen => "All stolen, new origin, together",
            Self::StolenOwnNetwork => "Stolen, owner's office",
            Self::StolenBesideOwner => "Stolen, owner's home or hotel",
            Self::PlantedKey => "Planted key, owner's office",
            Self::PhishedAtOnce => "One code phished, first 12 hours",
            Self::PhishedLater => "One code phished, up to day 10",
            Self::PhishedAndEnrolled => "One code phished, tries to enrol",
            Self::InsiderAtOnce => "Insider, 5 days after misuse",
            Self::InsiderLater => "Insider, days 6 to 45",
        }
    }
}

impl History {
    pub fn own_key(&self, user: usize) -> Key {
        Key::plain(format!("SHA256:{}", self.names[user]))
    }

    /// The one that this session shows, if its method takes a key.
    pub fn key(&self, session: usize) -> Key {
        match self.extras.get(&session) {
            Some(Extra::PlantedKey) => Key::plain("SHA256:planted"),
            _ => self.own_key(self.sessions[session].user),
        }
    }

    /// Adds a session with its login and logout, and returns its index.
    pub fn open(&mut self, time: Time, length: Time, session: Session) -> usize {
        let index = self.sessions.len();
        self.sessions.push(session);
        self.steps.push((time, Step::Login(index)));
        self.steps.push((time + length, Step::Logout(index)));
        index
    }
}
