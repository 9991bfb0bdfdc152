//! The policy: users, roles, permissions and rules. Reading it from files is another crate's job.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::Deref;

use serde::{Deserialize, Serialize};

use crate::service::synonym;
use crate::text::fingerprint;
use crate::trust::fleet::Fleet;
use crate::trust::{Profile, Settings};
use crate::{
    ApprovalRule, Circumstances, Effect, Members, Network, Opinion, ProofMethod, ProofPolicy,
    Semantics, Separation, Time, TrustInterval, User, When, base_service, users,
};

pub const MAX_INHERITANCE_DEPTH: usize = 64;

/// A policy whose hierarchy is whole, has no cycle and is of bounded depth.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Policy(Box<PolicyParts>);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PolicyParts {
    pub host: Host,
    pub trust: Settings,
    /// A group's entry is under `%group`.
    pub users: BTreeMap<String, User>,
    pub roles: BTreeMap<String, Role>,
    pub separations: Vec<Separation>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Host {
    /// As written. What holds at a given time is [`Host::mode_at`].
    pub mode: Mode,
    /// Enforcing is on trial, and ends by itself at this time.
    #[serde(default)]
    pub enforce_until: Option<Time>,
    pub gate: BTreeSet<String>,
    pub exempt: BTreeSet<String>,
    pub semantics: Semantics,
    pub familiar_origins: Vec<Network>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fleet: Option<Fleet>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub monitoring: Option<crate::Monitoring>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub proof: Option<ProofPolicy>,
    /// The `hosts` of the fleet's peer groups that have `proofs = true`.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub proof_peers: BTreeSet<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    #[default]
    Permissive,
    Enforcing,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Role {
    pub members: Members,
    pub groups: BTreeSet<String>,
    pub interval: TrustInterval,
    /// Service to requests. Either may be `*`.
    pub permissions: BTreeMap<String, BTreeSet<String>>,
    pub inherits: BTreeSet<String>,
    pub activation: Activation,
    pub priority: i64,
    pub delegable: bool,
    pub on_loss: OnLoss,
    pub when: Vec<When>,
    /// The session must have proved within this many seconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub proof_within: Option<Time>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub approval: Option<ApprovalRule>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Activation {
    #[default]
    Auto,
    Manual,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OnLoss {
    #[default]
    Deny,
    Terminate,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum InvalidPolicy {
    UnknownJunior {
        role: String,
        junior: String,
    },
    /// The roles of the cycle in order, the first repeated at the end.
    Cycle(Vec<String>),
    TooDeep {
        role: String,
    },
}

impl Policy {
    pub fn new(parts: PolicyParts) -> Result<Self, InvalidPolicy> {
        let mut depths = BTreeMap::new();
        for (name, role) in &parts.roles {
            if !role.inherits.is_empty() {
                depth_below(&parts, name, &mut Vec::new(), &mut depths)?;
            }
        }
        Ok(Self(Box::new(parts)))
    }

    pub fn into_parts(self) -> PolicyParts {
        *self.0
    }

    /// Every role below `senior`, at any depth.
    pub fn juniors<'a>(&'a self, senior: &'a str) -> BTreeSet<&'a str> {
        let mut found = BTreeSet::new();
        let mut pending = vec![senior];
        while let Some(name) = pending.pop() {
            let juniors = self.roles.get(name).into_iter().flat_map(|r| &r.inherits);
            pending.extend(juniors.map(String::as_str).filter(|j| found.insert(*j)));
        }
        found
    }

    /// The `[users."%group"]` entries, by the group's name.
    pub fn group_entries(&self) -> impl Iterator<Item = (&str, &User)> {
        users::of_groups(&self.users)
    }

    /// The entry of a user who is in these groups.
    pub fn entry(&self, user: &str, groups: &[String]) -> User {
        let theirs = (self.group_entries()).filter(|(name, _)| groups.iter().any(|it| it == name));
        let own = self.users.get(user).cloned().unwrap_or_default();
        own.with_groups(theirs.map(|(_, entry)| entry))
    }

    pub fn initial_trust(&self, user: &str, groups: &[String]) -> Opinion {
        if groups.is_empty() || self.group_entries().next().is_none() {
            return (self.users.get(user)).map_or(Opinion::UNKNOWN, |own| own.initial_trust);
        }
        self.entry(user, groups).initial_trust
    }

    /// Makes [`Policy::entry`] the user's own, so that [`Policy::profile`] goes by it.
    pub fn resolve(&mut self, user: &str, groups: &[String]) {
        let entry = self.entry(user, groups);
        if entry != User::default() {
            self.0.users.insert(user.into(), entry);
        }
    }

    /// What the trust fold needs to know of one user. A group's entry, and a `%group` in
    /// `pam_users`, count only where they have been resolved, as in a host's slice of the policy.
    pub fn profile(&self, user: &str) -> Profile<'_> {
        let (entry, proof) = (self.users.get(user), self.host.proof.as_ref());
        Profile {
            settings: &self.trust,
            initial_trust: entry.map_or(Opinion::UNKNOWN, |user| user.initial_trust),
            trust_in_doubt: entry.and_then(|user| user.trust_in_doubt),
            host_origins: &self.host.familiar_origins,
            own_origins: entry.map_or(&[], |user| &user.familiar_origins),
            familiar_keys: entry.map_or(&[], |user| &user.familiar_keys),
            proof,
            has_pam_factor: proof.is_some_and(|proof| {
                proof.methods.contains(&ProofMethod::Pam) && proof.pam_users.include(user, &[])
            }),
            name_hash: fingerprint(user.as_bytes()),
        }
    }
}

fn depth_below<'a>(
    parts: &'a PolicyParts,
    name: &'a str,
    path: &mut Vec<&'a str>,
    depths: &mut BTreeMap<&'a str, usize>,
) -> Result<usize, InvalidPolicy> {
    if let Some(depth) = depths.get(name) {
        return Ok(*depth);
    }
    if path.contains(&name) {
        let cycle = path.iter().skip_while(|role| **role != name).chain([&name]);
        return Err(InvalidPolicy::Cycle(cycle.map(|r| (*r).into()).collect()));
    }
    let too_deep = |role: &str| InvalidPolicy::TooDeep { role: role.into() };
    if path.len() > MAX_INHERITANCE_DEPTH {
        return Err(too_deep(path.first().unwrap_or(&name)));
    }
    let Some(role) = parts.roles.get(name) else {
        return Err(InvalidPolicy::UnknownJunior {
            role: path.last().copied().unwrap_or_default().into(),
            junior: name.into(),
        });
    };
    path.push(name);
    let mut depth = 0;
    for junior in &role.inherits {
        depth = depth.max(1 + depth_below(parts, junior, path, depths)?);
    }
    path.pop();
    if depth > MAX_INHERITANCE_DEPTH {
        return Err(too_deep(name));
    }
    depths.insert(name, depth);
    Ok(depth)
}

impl Deref for Policy {
    type Target = PolicyParts;

    fn deref(&self) -> &PolicyParts {
        &self.0
    }
}

impl Host {
    pub fn mode_at(&self, now: Time) -> Mode {
        match self.enforce_until {
            Some(deadline) if now >= deadline => Mode::Permissive,
            _ => self.mode,
        }
    }

    /// Whether this peer's proofs, enrolments, requests and answers count here.
    pub fn believes(&self, peer: &str) -> bool {
        let group = self.fleet.as_ref().and_then(|fleet| fleet.peer(peer));
        group.is_some_and(|group| group.hosts.iter().any(|it| self.proof_peers.contains(it)))
    }

    pub fn gates(&self, service: &str) -> bool {
        let service = base_service(service);
        self.gate.iter().any(|gate| base_service(gate) == service)
    }
}

impl Default for Host {
    fn default() -> Self {
        Self {
            mode: Mode::default(),
            enforce_until: None,
            gate: ["sudo".into(), "su".into()].into(),
            exempt: ["root".into()].into(),
            semantics: Semantics::default(),
            familiar_origins: Vec::new(),
            fleet: None,
            monitoring: None,
            proof: None,
            proof_peers: BTreeSet::new(),
        }
    }
}

impl Role {
    pub fn permits(&self, service: &str, request: &str) -> bool {
        let service = base_service(service);
        self.permissions.iter().any(|(listed, requests)| {
            let is_named = base_service(listed) == service;
            let synonym = synonym(service, request).filter(|_| is_named);
            (listed == "*" || is_named)
                && (["*", request].into_iter().chain(synonym)).any(|it| requests.contains(it))
        })
    }

    /// The index of the first `when` clause that applies.
    pub fn clause(&self, now: &Circumstances) -> Option<usize> {
        self.when.iter().position(|clause| clause.applies(now))
    }

    /// The interval in force, or `None` while a clause withholds the role.
    pub fn interval_in(&self, now: &Circumstances) -> Option<TrustInterval> {
        let clause = self.when.iter().find(|clause| clause.applies(now));
        match clause.map(|clause| clause.effect) {
            None => Some(self.interval),
            Some(Effect::Interval(interval)) => Some(interval),
            Some(Effect::Withhold) => None,
        }
    }
}

impl fmt::Display for InvalidPolicy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownJunior { role, junior } => {
                write!(f, "role {role} inherits {junior}, which is not defined")
            }
            Self::Cycle(roles) => write!(f, "roles inherit in a cycle: {}", roles.join(" -> ")),
            Self::TooDeep { role } => write!(
                f,
                "role {role} inherits more than {MAX_INHERITANCE_DEPTH} levels deep"
            ),
        }
    }
}

impl std::error::Error for InvalidPolicy {}
