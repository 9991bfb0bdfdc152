//! One user in one session, open or supposed.

use tarbac_host::process::Census;
use tarbac_host::{Identity, Result, Seat, Standpoint, State, records};
use tarbac_model::trust::Login;
use tarbac_model::{Method, Network, Place};

use crate::{Asker, Basis, Response, StandpointQuery, StandpointView, history};

pub fn view(asker: &Asker, query: &StandpointQuery) -> Result<Response> {
    let state = asker.state;
    let who = asker.subject(query.user.as_deref())?;
    let open = if who.uid == asker.who.uid {
        Some((Basis::OwnSession, asker.seat()?))
    } else {
        newest_seat(state, &who)?.map(|seat| (Basis::NewestSession, seat))
    };
    let (basis, mut seat) = match open {
        Some(open) if query.place.is_none() && query.method.is_none() => open,
        open => {
            let like = open.map(|(_, seat)| seat);
            (Basis::SupposedLogin, supposed(asker, &who, like, query)?)
        }
    };
    if let Some(service) = &query.service {
        seat = seat.at_service(service);
    }
    let mut standpoint = state.standpoint(&who, seat)?;
    if !asker.is_root() {
        hide_delegators(&mut standpoint);
    }
    Ok(Response::Standpoint(Box::new(StandpointView {
        exempt: state.is_exempt(&who),
        user: who.name,
        uid: who.uid,
        now: state.now,
        basis,
        session: standpoint.seat.session,
        facts: standpoint.seat.facts,
        policy: standpoint.policy,
        broken_policy: state.policy.broken.as_ref().map(ToString::to_string),
        groups: standpoint.groups,
        suspended: standpoint.account.suspension().is_some(),
        account: standpoint.account,
        assessment: standpoint.assessment,
        delegations: standpoint.delegations,
        circumstances: standpoint.circumstances,
        holdings: standpoint.holdings,
    })))
}

fn newest_seat(state: &State, who: &Identity) -> Result<Option<Seat>> {
    let (sessions, census) = (state.sessions().of_user(who.uid)?, Census::default());
    let open = (sessions.into_iter()).filter(|s| s.uid == who.uid && s.is_alive(&census));
    let newest = open.max_by_key(|session| (session.started, session.leader.start));
    Ok(newest.map(|session| Seat::in_session(session, None, who, state.now)))
}

/// A login that has not happened: like an open session, or else like the last one.
fn supposed(
    asker: &Asker,
    who: &Identity,
    like: Option<Seat>,
    query: &StandpointQuery,
) -> Result<Seat> {
    let state = asker.state;
    let (_, policy, mut account) = state.user(who)?;
    let profile = policy.profile(&who.name);
    let without_history = || {
        let last = account.origins().iter().max_by_key(|(_, o)| o.last_seen);
        let listed = profile.own_origins.iter().chain(profile.host_origins);
        let listed = listed.map(|network| match network {
            Network::Range { first, .. } => Place::Address(*first),
            Network::Local => Place::Local,
        });
        let mut places = last.map(|(o, _)| o.place()).into_iter().chain(listed);
        let place = places.next().unwrap_or(Place::Unknown);
        let is_console = place == Place::Local;
        let service = if is_console { "login" } else { "sshd" };
        Login::new(place, Method::Password, service)
    };
    let like = like.map(|Seat { facts, session, .. }| {
        let service = session.map(|session| session.service).unwrap_or_default();
        Login::new(facts.place, facts.method, &service)
    });
    let like = (like.or_else(|| history::last_login(state, who))).unwrap_or_else(without_history);
    let mut login = Login::new(
        query.place.unwrap_or(like.place),
        query.method.unwrap_or(like.method),
        &like.service,
    );
    // What an origin did to other accounts is not this user's to know.
    if asker.is_root() {
        let source = records::source(&state.paths, login.place.origin(), profile.settings)?;
        source.inform(&mut login, state.now, profile.settings);
    }
    account.reconsider(&login, &profile);
    let facts = account.session_for(&login, state.now, &profile);
    Ok(Seat::supposed(facts, Some(&login.service)))
}

/// A delegate learns whether a grant is in force, and no more of how its delegator stands.
fn hide_delegators(standpoint: &mut Standpoint) {
    for grant in &mut standpoint.delegations {
        let role = standpoint.policy.roles.get(&grant.role);
        grant.standing_now = role.filter(|role| grant.is_in_force(role)).map(|role| {
            let as_granted = Some(grant.standing_at_grant).filter(|s| role.interval.contains(*s));
            as_granted.unwrap_or(role.interval.low)
        });
    }
}
