//! Which holds have lost roles. Any doubt leaves a hold alone: the gates refuse it anyway.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tarbac_host::sessions::{Hold, HoldKind, Session};
use tarbac_host::{
    Error, Identity, Paths, Principal, Result, SessionContext, SharedReads, State, stored,
};
use tarbac_model::{OnLoss, Status, Time, reason};

use super::lookups::Lookups;
use super::open::OpenSession;
use crate::log::LogOnce;

/// A racing claim shows as a conflict for a moment, and so does a snapshot being rebuilt.
pub const RECHECK_AFTER: Duration = Duration::from_millis(100);

/// Roles, each with the reason for its loss.
pub type Lost = BTreeMap<String, String>;

pub struct Loss<'a> {
    pub session: &'a Session,
    pub hold: &'a Hold,
    pub roles: BTreeSet<String>,
    /// Its `until` has passed, which ends the whole hold.
    pub has_run_out: bool,
    pub reason: String,
}

pub struct LossDetector {
    state: Option<Arc<State>>,
    shared: Arc<SharedReads>,
    lookups: Lookups<Lost>,
    /// The held roles with `on_loss = "terminate"`. A role that leaves the policy stays here.
    terminating: BTreeSet<String>,
    terminating_file: PathBuf,
    faults: LogOnce,
}

impl Loss<'_> {
    pub fn role_names(&self) -> String {
        Vec::from_iter(self.roles.iter().map(String::as_str)).join(",")
    }
}

fn granted(open: &[OpenSession]) -> impl Iterator<Item = (&Session, &Hold)> {
    let all = (open.iter()).flat_map(|(session, holds)| holds.iter().map(move |h| (session, h)));
    all.filter(|(_, hold)| hold.granted)
}

/// `None` if the policy has no such role, or cannot be read.
pub fn terminates(state: Option<&State>, role: &str) -> Option<bool> {
    let policy = state?.policy.slice("", &[], &[role]).ok()?;
    Some(policy.roles.get(role)?.on_loss == OnLoss::Terminate)
}

impl LossDetector {
    pub fn new(paths: &Paths) -> Self {
        let terminating_file = paths.run.join("terminating");
        Self {
            terminating: (stored::read_file(&terminating_file).ok().flatten()).unwrap_or_default(),
            state: None,
            shared: Arc::default(),
            lookups: Lookups::default(),
            faults: LogOnce::default(),
            terminating_file,
        }
    }

    pub fn refresh(&mut self, state: Option<State>, open: &[OpenSession]) {
        // A role can be taken up and taken out of the policy between two ticks.
        let before = std::mem::replace(&mut self.state, state.map(Arc::new));
        self.shared = Arc::default();
        let held: BTreeSet<&String> = granted(open).flat_map(|(_, h)| h.roles.keys()).collect();
        let is_terminating = |role: &&String| {
            (terminates(self.state.as_deref(), role))
                .or_else(|| terminates(before.as_deref(), role))
                .unwrap_or_else(|| self.terminating.contains(*role))
        };
        let terminating: BTreeSet<_> = held.into_iter().filter(is_terminating).cloned().collect();
        if terminating != self.terminating {
            let _ = stored::write_file(&self.terminating_file, &terminating, false);
            self.terminating = terminating;
        }
    }

    pub fn losses<'a>(&mut self, open: &'a [OpenSession], now: Time) -> Vec<Loss<'a>> {
        let loss = |(session, hold): (&'a Session, &'a Hold)| {
            // A live activation keeps its own time, and is given a second to do so.
            let is_due = |until| until < now || (until == now && !hold.anchor.is_alive());
            let has_run_out = hold.until.is_some_and(is_due);
            let (roles, reason) = if has_run_out {
                (
                    timed_roles(hold),
                    "the time it was activated for is up".into(),
                )
            } else {
                let lost = self.lost(session, hold);
                (lost.keys().cloned().collect(), lost.into_values().next()?)
            };
            Some(Loss {
                session,
                hold,
                roles,
                has_run_out,
                reason,
            })
        };
        granted(open).filter_map(loss).collect()
    }

    /// Keeps of a loss only the roles that are still lost, and says if there are any.
    pub fn confirms(&mut self, loss: &mut Loss) -> bool {
        if loss.has_run_out {
            return true;
        }
        let still = self.lost(loss.session, loss.hold);
        loss.roles.retain(|role| still.contains_key(role));
        !loss.roles.is_empty()
    }

    /// The terminating roles that the hold is no longer entitled to, each with the reason.
    fn lost(&mut self, session: &Session, hold: &Hold) -> Lost {
        let at_stake = (hold.roles.keys()).filter(|role| self.terminating.contains(*role));
        let at_stake: Vec<String> = at_stake.cloned().collect();
        let enforcing = self.state.as_ref().filter(|state| state.is_enforcing());
        let Some(state) = enforcing.filter(|_| !at_stake.is_empty()) else {
            return BTreeMap::new();
        };
        lost(
            &mut self.lookups,
            state,
            &self.shared,
            session,
            hold,
            at_stake,
        )
        .unwrap_or_else(|cause| {
            self.faults
                .error("a session's roles cannot be checked", cause);
            BTreeMap::new()
        })
    }
}

/// The roles that were asked for. The others came along from the login.
fn timed_roles(hold: &Hold) -> BTreeSet<String> {
    let asked_for = |role: &&String| hold.wanted.is_empty() || hold.wanted.contains(*role);
    hold.roles.keys().filter(asked_for).cloned().collect()
}

pub fn lost(
    lookups: &mut Lookups<Lost>,
    state: &Arc<State>,
    shared: &Arc<SharedReads>,
    session: &Session,
    hold: &Hold,
    at_stake: Vec<String>,
) -> Result<Lost> {
    // On a busy host, handing each of a user's sessions to another thread takes far longer.
    if shared.suffice_for(state, &holder(hold), session.facts.place) {
        if !state.policy.has_group_members() {
            return evaluate(state, shared, session, hold, &at_stake);
        }
        // Only a loss has to be checked against the directory.
        let decision = context_of(state, shared, &holder(hold), session, hold)?.decide();
        if (at_stake.iter()).all(|role| decision.status(role) == Some(&Status::Active)) {
            return Ok(Lost::new());
        }
    }
    let (state, session, hold) = (Arc::clone(state), session.clone(), hold.clone());
    let shared = Arc::clone(shared);
    let question = (hold.uid, format!("{} {}", session.key(), hold.anchor.pid));
    lookups.run(question, move || {
        evaluate(&state, &shared, &session, &hold, &at_stake)
    })
}

fn evaluate(
    state: &State,
    shared: &SharedReads,
    session: &Session,
    hold: &Hold,
    at_stake: &[String],
) -> Result<Lost> {
    let mut who = holder(hold);
    if state.policy.has_group_members() {
        // A directory that is down may say just this.
        let unknown = || Error::new(format!("NSS does not know {}", hold.user));
        who.gid = Identity::by_uid(hold.uid)?.ok_or_else(unknown)?.gid;
    }
    let mut at = context_of(state, shared, &who, session, hold)?;
    let mut lost: Lost = BTreeMap::new();
    let decision = at.decide();
    for role in at_stake {
        let why = match decision.roles.get(role) {
            Some(outcome) if outcome.status == Status::Active => continue,
            Some(outcome) => format!("it needs {}", reason::role(role, outcome, &at.assessment)),
            None => format!(
                "role {role} is no longer assigned or delegated to {}",
                hold.user
            ),
        };
        lost.insert(role.clone(), why);
    }
    // A `when` clause may have given the role for the service that asked, which a hold does not name.
    if !lost.is_empty() && matches!(hold.kind, HoldKind::Gate | HoldKind::Nested) {
        let own_services = at.circumstances.services.clone();
        let gates = state.policy.host().gate.iter().map(String::as_str);
        for service in gates.chain(["su", "sudo", "runuser"]) {
            at.circumstances.services = own_services.clone();
            at.circumstances.services.extend([service.to_owned()]);
            let decision = at.decide();
            lost.retain(|role, _| decision.status(role) != Some(&Status::Active));
        }
        at.circumstances.services = own_services;
    }
    if state.policy.has_group_members() {
        for role in at_stake {
            if lost.contains_key(role) && state.may_still_hold(&at, role)? {
                lost.remove(role);
            }
        }
    }
    Ok(lost)
}

fn context_of(
    state: &State,
    shared: &SharedReads,
    who: &Identity,
    session: &Session,
    hold: &Hold,
) -> Result<Principal> {
    let context = SessionContext::in_session(session.clone(), Some(hold), who, state.now);
    let mut at = state.principal_sharing(shared, who, context)?;
    // A grant is also suspended while its giver's record cannot be read, which is no loss.
    for grant in at.delegations.iter().filter(|g| g.standing_now.is_none()) {
        if let Some(giver) = Identity::by_name(&grant.from)? {
            state.user(&giver)?;
        }
    }
    // Nor is it one when an approver's cannot.
    for record in at.account.requests().iter().filter(|record| record.void) {
        for answer in &record.answers {
            state.answer_stands(answer)?;
        }
    }
    at.holdings.wanted = hold.roles.keys().cloned().collect();
    at.holdings.dropped.clear();
    Ok(at)
}

/// Without asking NSS. The primary group matters only to `%group` members.
pub fn holder(hold: &Hold) -> Identity {
    Identity {
        name: hold.user.clone(),
        uid: hold.uid,
        gid: u32::MAX,
    }
}
