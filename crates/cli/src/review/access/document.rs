//! A review, as JSON holds it. Other hosts and later releases read this: a new field needs a
//! default, and any other change a new [`VERSION`].

use serde::{Deserialize, Serialize};
use tarbac_analysis::review::{Basis, Overlap, Permission, UseKind};
use tarbac_model::Mode;

use super::moment::Moment;
use crate::output::page::listed;

pub const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
pub struct Review {
    pub version: u64,
    pub hosts: Vec<Host>,
    /// By host, user and role.
    pub rows: Vec<Row>,
    /// On the whole, and made anew by each merge.
    pub notes: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Host {
    pub host: String,
    /// Tells two machines of one name apart.
    pub machine: Option<String>,
    pub since: Moment,
    pub until: Moment,
    pub generated: Moment,
    pub mode: Mode,
    /// Those who pass every gate without a role.
    pub exempt: Vec<String>,
    pub asks_for_proof: bool,
    /// No holder of a role can be missing.
    pub complete: bool,
    pub notes: Vec<String>,
}

/// A field that is read with `Option::deserialize` may be null but not absent: a file that has lost
/// it must not pass for one that says "never".
#[derive(PartialEq, Serialize, Deserialize)]
pub struct Row {
    pub host: String,
    pub user: String,
    pub role: String,
    pub state: RowState,
    pub held: Vec<Basis>,
    /// The role's own, and its juniors'.
    pub permissions: Vec<Permission>,
    pub groups: Vec<String>,
    #[serde(deserialize_with = "Option::deserialize")]
    pub last_used: Option<Moment>,
    pub last_use: Option<LastUse>,
    /// `None`, as is `can_prove`, when the user's record cannot be read.
    #[serde(deserialize_with = "Option::deserialize")]
    pub unused: Option<bool>,
    pub gates: Occasions,
    pub activations: Occasions,
    pub logins: Occasions,
    pub delegations: Vec<Delegation>,
    pub approvals: Vec<Approval>,
    pub conflicts: Vec<Overlap>,
    #[serde(deserialize_with = "Option::deserialize")]
    pub can_prove: Option<bool>,
}

/// As it is when the review is made.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RowState {
    Held,
    /// By a static separation rule.
    Blocked,
    /// The account is, or the delegation.
    Suspended,
    Ended,
    NoAccount,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct LastUse {
    pub kind: UseKind,
    pub action: Option<String>,
    pub junior: Option<String>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct Occasions {
    pub count: u64,
    pub last: Option<Moment>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct Delegation {
    pub id: String,
    pub role: String,
    pub from: String,
    pub to: String,
    pub granted: Moment,
    pub expires: Moment,
    pub revoked: Option<Moment>,
    pub reason: String,
}

/// A request, whatever became of it.
#[derive(PartialEq, Serialize, Deserialize)]
pub struct Approval {
    pub id: String,
    /// `None` asked to lift a session's doubt, which bears on all of the user's roles.
    pub role: Option<String>,
    pub made: Moment,
    pub reason: String,
    pub state: String,
    pub approved_by: Vec<String>,
    pub denied_by: Vec<String>,
    pub approved_until: Option<Moment>,
    /// Logins, gates and activations under it.
    pub uses: u64,
}

impl Review {
    pub fn asks_for_proof(&self) -> bool {
        self.hosts.iter().any(|host| host.asks_for_proof)
    }

    /// One that many hosts share is told once.
    pub fn all_notes(&self) -> impl Iterator<Item = String> {
        let mut hosts_by_note: Vec<(&String, Vec<&String>)> = Vec::new();
        for Host { host, notes, .. } in &self.hosts {
            for note in notes {
                match hosts_by_note.iter_mut().find(|(known, _)| *known == note) {
                    Some((_, hosts)) => hosts.push(host),
                    None => hosts_by_note.push((note, vec![host])),
                }
            }
        }
        let of_hosts = hosts_by_note
            .into_iter()
            .map(|(note, hosts)| format!("{}: {note}", listed(hosts)));
        self.notes.iter().cloned().chain(of_hosts)
    }
}

impl Row {
    pub fn key(&self) -> (&str, &str, &str) {
        (&self.host, &self.user, &self.role)
    }

    /// Whether there is anything left to take away from a person.
    pub fn stands(&self) -> bool {
        !matches!(self.state, RowState::Ended | RowState::NoAccount)
    }
}
