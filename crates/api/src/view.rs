//! One user in one session, open or supposed.

use tarbac_host::process::Census;
use tarbac_host::{Error, Failures, Identity, Principal, Result, SessionContext, State};
use tarbac_model::trust::{Event, Login};
use tarbac_model::{Method, Network, Place};

use crate::asker::Asker;
use crate::{Basis, PrincipalQuery, PrincipalView, Response, history, keys};

pub fn principal(asker: &Asker, query: &PrincipalQuery) -> Result<Response> {
    let state = asker.state;
    let who = asker.subject(query.user.as_deref())?;
    let open = if who.uid == asker.who.uid {
        Some((Basis::OwnSession, asker.context()?))
    } else {
        newest_context(state, &who)?.map(|context| (Basis::NewestSession, context))
    };
    let supposes = query.place.is_some() || query.method.is_some() || query.key.is_some();
    let (basis, mut principal) = match open {
        Some((basis, mut context)) if !supposes => {
            context.service.clone_from(&query.service);
            (basis, state.principal(&who, context)?)
        }
        open => {
            let like = open.map(|(_, context)| context);
            (Basis::SupposedLogin, supposed(asker, &who, like, query)?)
        }
    };
    // Keys that were added since the last look are suspect already.
    let profile = principal.policy.profile(&who.name);
    if let Some(fact) = state.check_keys(&who, &principal.account, &profile, false) {
        let time = state.now;
        principal.account.apply(&Event { time, fact }, &profile);
    }
    if !asker.is_root() {
        hide_delegators(&mut principal);
    }
    Ok(Response::Standpoint(Box::new(PrincipalView {
        exempt: state.is_exempt(&who),
        user: who.name,
        uid: who.uid,
        now: state.now,
        basis,
        session: principal.context.session,
        facts: principal.context.facts,
        proof: principal.context.proof,
        policy: principal.policy,
        broken_policy: state.policy.broken.as_ref().map(ToString::to_string),
        groups: principal.groups,
        suspended: principal.account.suspension().is_some(),
        account: principal.account,
        assessment: principal.assessment,
        delegations: principal.delegations,
        circumstances: principal.circumstances,
        holdings: principal.holdings,
    })))
}

pub fn newest_context(state: &State, who: &Identity) -> Result<Option<SessionContext>> {
    let (sessions, census) = (state.sessions().of_user(who.uid)?, Census::default());
    let open = (sessions.into_iter()).filter(|s| s.uid == who.uid && s.is_alive(&census));
    let newest = open.max_by_key(|session| (session.started, session.leader.start));
    Ok(newest.map(|session| SessionContext::in_session(session, None, who, state.now)))
}

/// A login that has not happened: like an open session, or else like the last one.
pub fn supposed(
    asker: &Asker,
    who: &Identity,
    like: Option<SessionContext>,
    query: &PrincipalQuery,
) -> Result<Principal> {
    let state = asker.state;
    let like = like.map(|context| like_session(state, who, context));
    let like = like.or_else(|| history::last_login(state, who));
    let like = like.map_or_else(|| likely_login(state, who), Ok)?;
    let uses_key = |method| matches!(method, Method::Publickey | Method::Multiple);
    let usual = match query.key {
        Some(_) if !uses_key(like.method) => Method::Publickey,
        _ => like.method,
    };
    let (method, mut key) = (query.method.unwrap_or(usual), like.key);
    if let Some(named) = &query.key {
        keys::check_usable(state, named)?;
        if !uses_key(method) {
            let method = method.name();
            return Err(Error::new(format!("a login by {method} has no key")));
        }
        key = keys::key_of(named);
    }
    let service = query.service.as_ref().unwrap_or(&like.service);
    let login = Login {
        key: key.filter(|_| uses_key(method)),
        ..Login::new(query.place.unwrap_or(like.place), method, service)
    };
    let failures = match asker.is_root() {
        true => Failures::AgainstAnyAccount,
        false => Failures::AgainstThisAccount,
    };
    let evaluated = state.evaluate_login(who, &login, failures)?;
    let mut principal = state.principal_after(&evaluated, None)?;
    // The trust is that login's. The record and the standing stay as they are.
    principal.assessment.standing = evaluated.evaluation.found.standing;
    principal.account = evaluated.account_before;
    Ok(principal)
}

fn like_session(state: &State, who: &Identity, context: SessionContext) -> Login {
    let (facts, session) = (context.facts, context.session.as_ref());
    let proof = session.and_then(|session| state.sessions().proof(session, who.uid).ok());
    let key = proof.and_then(|proof| keys::key_of(&proof.credential?));
    let service = session.map_or("", |session| &session.service);
    Login {
        key,
        ..Login::new(facts.place, facts.method, service)
    }
}

/// For an account with no login in its history.
fn likely_login(state: &State, who: &Identity) -> Result<Login> {
    let (_, policy, account) = state.user(who)?;
    let profile = policy.profile(&who.name);
    let last = account.origins().iter().max_by_key(|(_, o)| o.last_seen);
    let listed = profile.own_origins.iter().chain(profile.host_origins);
    let listed = listed.map(|network| match network {
        Network::Range { first, .. } => Place::Address(*first),
        Network::Local => Place::Local,
    });
    let mut places = last.map(|(o, _)| o.place()).into_iter().chain(listed);
    let place = places.next().unwrap_or(Place::Unknown);
    let service = if place == Place::Local {
        "login"
    } else {
        "sshd"
    };
    Ok(Login::new(place, Method::Password, service))
}

/// A delegate learns whether a grant is in force, and no more of how its delegator stands.
fn hide_delegators(principal: &mut Principal) {
    for grant in &mut principal.delegations {
        let role = principal.policy.roles.get(&grant.role);
        grant.standing_now = role.filter(|role| grant.is_in_force(role)).map(|role| {
            let as_granted = Some(grant.standing_at_grant).filter(|s| role.interval.contains(*s));
            as_granted.unwrap_or(role.interval.low)
        });
    }
}
