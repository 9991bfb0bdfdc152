//! Granting a delegation.

use tarbac_host::{Error, Identity, Principal, Result, State, clock};
use tarbac_model::text::fingerprint;
use tarbac_model::trust::{Change, Delegation};
use tarbac_model::{DAY, Question, SeparationKind, Time, decide, reason};

use crate::asker::{Asker, account, quoted, tidy};
use crate::rate_limit::RateLimit;
use crate::trust::unfit;
use crate::turn::Party;
use crate::{Response, grants};

pub const MAX_DELEGATION_DAYS: Time = 30;
const MAX_GIVEN: usize = 16;
/// Every decision for the delegate reads each delegator's record.
const MAX_RECEIVED: usize = 32;

pub fn grant(asker: &Asker, role: &str, to: &str, seconds: Time, reason: &str) -> Result<Response> {
    if !(1..=MAX_DELEGATION_DAYS * DAY).contains(&seconds) {
        return Err(Error::new(format!(
            "a delegation lasts at least a second and at most {MAX_DELEGATION_DAYS} days"
        )));
    }
    let (state, delegate, _turn) = (asker.state, account(to)?, asker.take_turn());
    let from = &asker.who;
    if !(state.policy.slice(&from.name, &[], &[role])?.roles).contains_key(role) {
        return Err(Error::new(format!("no such role: {}", quoted(role))));
    }
    let own = asker.principal()?;
    let is_to_self = asker.is_also(&delegate);
    let _delegates_turn = Party::Receiver(delegate.uid).take_turn();
    let refusal = if is_to_self {
        Some("nobody may delegate to themselves".into())
    } else if let Some(why) = unfit(&own).or_else(|| not_theirs_to_give(&own, role)) {
        Some(why)
    } else {
        not_for(state, &own, &delegate, role)?
    };
    if let Some(why) = refusal {
        return Ok(Response::Refused(format!("cannot delegate {role}: {why}")));
    }
    RateLimit::DELEGATIONS.spend(asker)?;
    let grant = Delegation {
        id: format!("{:08x}", fingerprint(clock::unique_id().as_bytes()) as u32),
        role: role.into(),
        from: from.name.clone(),
        to: delegate.name.clone(),
        standing: own.assessment.standing,
        granted: state.now,
        expires: state.now.saturating_add(seconds),
        reason: tidy(reason),
    };
    let lasts = format!("{seconds}s");
    let fields = [&grants::logged("delegate", &grant)[..], &[("for", &lasts)]].concat();
    let change = Change::Delegate(grant.clone());
    asker.record(&[from, &delegate], change, reason, &fields)?;
    // Only now, so that a renewal leaves no moment without the role.
    let older = own.account.delegations(state.now);
    for old in older.filter(|old| is_renewed(old, from, &delegate, role)) {
        grants::withdraw(asker, old, "renewed")?;
    }
    Ok(Response::Delegated(grant))
}

fn is_renewed(old: &Delegation, from: &Identity, to: &Identity, role: &str) -> bool {
    old.role == role && old.from == from.name && old.to == to.name
}

fn not_theirs_to_give(own: &Principal, name: &str) -> Option<String> {
    let decision = own.decide();
    let (Some(role), Some(outcome)) = (own.policy.roles.get(name), decision.roles.get(name)) else {
        return Some("it is not one of your roles".into());
    };
    let mut assigned = outcome.clone();
    assigned.routes.retain(|route| route.delegator.is_none());
    let standing = own.assessment.standing;
    if !role.delegable {
        Some("the policy does not make it delegable".into())
    } else if assigned.routes.is_empty() {
        Some("you have it by delegation, which cannot be passed on".into())
    } else if !outcome.status.is_eligible() {
        let needed = reason::role(name, &assigned, &own.assessment);
        Some(format!("that needs {needed}"))
    } else if !assigned.routes.iter().any(|r| r.admits(decision.trust)) {
        Some("this session has it only by delegation, which cannot be passed on".into())
    } else if !role.interval.contains(standing) {
        Some(format!(
            "your standing is {}, and the role asks for {:.2} to {:.2}",
            reason::figure(standing),
            role.interval.low.t(),
            role.interval.high.t()
        ))
    } else {
        None
    }
}

/// Why the delegate cannot take one more grant, or this one.
fn not_for(state: &State, own: &Principal, to: &Identity, role: &str) -> Result<Option<String>> {
    let (groups, _, account) = state.user(to)?;
    let stays = |grant: &&Delegation| !is_renewed(grant, &own.who, to, role);
    let given = own.account.delegations(state.now).filter(stays);
    if given.filter(|grant| grant.from == own.who.name).count() >= MAX_GIVEN {
        return Ok(Some(format!(
            "you have {MAX_GIVEN} grants open, which is the most; revoke one"
        )));
    }
    let received = account.delegations(state.now).filter(stays);
    let received = received.filter(|grant| grant.to == to.name);
    // Suspended grants count: they can come back into force at any moment.
    let mut lent: Vec<&str> = received.map(|grant| grant.role.as_str()).collect();
    if lent.len() >= MAX_RECEIVED {
        return Ok(Some(format!("{} cannot take more grants", to.name)));
    }
    lent.push(role);
    let policy = state.policy.slice(&to.name, &groups, &lent)?;
    let initial_trust = policy.profile(&to.name).initial_trust;
    let question = Question {
        groups: &groups,
        ..Question::new(&to.name, initial_trust)
    };
    let assigned = decide(&policy, &question).roles;
    let comes_with = |top: &str, name: &str| top == name || policy.juniors(top).contains(name);
    let reached =
        |name: &str| assigned.contains_key(name) || lent.iter().any(|top| comes_with(top, name));
    let conflict = (policy.separations.iter())
        .filter(|rule| rule.kind == SeparationKind::Static)
        .filter(|rule| rule.roles.keys().any(|name| comes_with(role, name)))
        .find_map(|rule| rule.conflict(policy.host.semantics, initial_trust, reached));
    Ok(conflict.map(|conflict| {
        let (rule, roles) = (conflict.rule, conflict.roles.join(" and "));
        format!("static rule {rule} keeps {roles} apart for {}", to.name)
    }))
}
