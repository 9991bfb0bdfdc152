//! Taking up roles so that two who race cannot both win, and without a lock.
//!
//! Each writes its hold first and then looks again. Of two that collide, at least one sees the
//! other, withdraws, and tries again after a pause of its own.

use std::collections::BTreeMap;
use std::time::Duration;

use tarbac_model::text::fingerprint;
use tarbac_model::{Decision, Status, Time};

use crate::identity::role_group_id;
use crate::process::ProcessId;
use crate::sessions::{Hold, HoldKind, Session};
use crate::{Error, Principal, Result, SharedReads, State, clock, log};

const ATTEMPTS: u32 = 8;
const LONGEST_PAUSE_MICROSECONDS: u64 = 30_000;

/// What the calling process is taking up roles for.
#[derive(Clone, Debug)]
pub struct Claim {
    pub kind: HoldKind,
    pub until: Option<Time>,
    pub reason: String,
}

impl Claim {
    pub fn new(kind: HoldKind) -> Self {
        Self {
            kind,
            until: None,
            reason: String::new(),
        }
    }
}

impl State {
    /// Decides, and records the active roles as held by the calling process and its descendants.
    /// The hold's gids are the groups to grant: none in permissive mode.
    pub fn take_roles(&self, principal: &mut Principal, claim: &Claim) -> Result<(Decision, Hold)> {
        let anchor = ProcessId::current()?;
        let session = self.session_to_hold_in(principal, anchor)?;
        for _ in 0..ATTEMPTS {
            let decision = principal.decide();
            let hold = Hold {
                kind: claim.kind,
                user: principal.who.name.clone(),
                uid: principal.who.uid,
                anchor,
                roles: self.with_gids(principal, &decision, claim.kind),
                granted: self.is_enforcing(),
                wanted: principal.holdings.wanted.clone(),
                dropped: principal.holdings.dropped.clone(),
                since: self.now,
                until: claim.until,
                reason: claim.reason.clone(),
            };
            self.sessions().hold(&session, &hold)?;
            if !principal.has_dynamic_rules() {
                return Ok((decision, hold));
            }
            self.read_holds(principal, &SharedReads::default())?;
            let second_look = principal.decide();
            if (decision.active()).all(|role| second_look.status(role) == Some(&Status::Active)) {
                return Ok((decision, hold));
            }
            self.sessions().release(&session, &hold);
            let pause = fingerprint(clock::unique_id().as_bytes()) % LONGEST_PAUSE_MICROSECONDS;
            std::thread::sleep(Duration::from_micros(pause));
            self.read_holds(principal, &SharedReads::default())?;
        }
        Err(Error::new(
            "other logins kept claiming roles that a separation rule keeps apart; try again",
        ))
    }

    /// A process that is off the record becomes the leader of a session of unknown origin.
    fn session_to_hold_in(&self, principal: &mut Principal, leader: ProcessId) -> Result<Session> {
        if let Some(session) = &principal.context.session {
            return Ok(session.clone());
        }
        let session = Session {
            user: principal.who.name.clone(),
            uid: principal.who.uid,
            service: principal.context.service.clone().unwrap_or_default(),
            tty: None,
            facts: principal.context.facts.clone(),
            started: self.now,
            leader,
            audit_session: None,
        };
        self.sessions()
            .open_with(&session, &principal.context.proof)?;
        principal.context.session = Some(session.clone());
        Ok(session)
    }

    fn with_gids(
        &self,
        principal: &Principal,
        decision: &Decision,
        kind: HoldKind,
    ) -> BTreeMap<String, Vec<u32>> {
        let grants_groups = self.is_enforcing() && kind != HoldKind::Gate;
        let gid = |group: &String| match role_group_id(group) {
            Ok(Some(gid)) => Some(gid),
            Ok(None) => {
                log::error(&format!(
                    "role group {group} does not exist; run tarbac enable"
                ));
                None
            }
            Err(cause) => {
                log::error(&format!("role group {group} is not granted: {cause}"));
                None
            }
        };
        let gids = |name: &str| {
            let role = principal.policy.roles.get(name).filter(|_| grants_groups);
            let groups = role.into_iter().flat_map(|role| &role.groups);
            groups.filter_map(gid).collect()
        };
        let mut roles = BTreeMap::new();
        roles.extend(decision.active().map(|name| (name.into(), gids(name))));
        roles
    }
}
