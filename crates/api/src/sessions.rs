//! The review of open sessions: who holds which roles, and what those permit.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_host::process::Census;
use tarbac_host::sessions::{Hold, HoldKind, Session};
use tarbac_host::{Identity, Result, SessionContext, SharedReads, State};

use crate::asker::Asker;
use crate::{Response, SessionView};

pub fn list(asker: &Asker, user: Option<&str>) -> Result<Response> {
    let state = asker.state;
    let everyone = asker.is_root() && user.is_none();
    let only = (!everyone).then(|| asker.subject(user)).transpose()?;
    let sessions = match &only {
        Some(who) => state.sessions().of_user(who.uid)?,
        None => state.sessions().all()?,
    };
    let own = state.sessions().of_process(asker.process.id.pid)?;
    let (shared, mut views) = (SharedReads::default(), Vec::new());
    let census = &shared.census;
    for session in sessions {
        let mut by_uid: BTreeMap<u32, Vec<Hold>> = BTreeMap::new();
        if session.is_alive(census) {
            by_uid.entry(session.uid).or_default();
        }
        for hold in state.sessions().holds(&session)? {
            if let Some(hold) = still_held(hold, &session, census) {
                by_uid.entry(hold.uid).or_default().push(hold);
            }
        }
        by_uid.retain(|uid, _| only.as_ref().is_none_or(|who| who.uid == *uid));
        for (uid, holds) in by_uid {
            let is_visiting_root = uid == 0 && session.uid != 0;
            if !is_visiting_root && let Some(who) = Identity::by_uid(uid)? {
                let current = own.as_ref() == Some(&session);
                views.push(review(state, &shared, &who, &session, holds, current)?);
            }
        }
    }
    views.sort_by_key(|view| (view.session.started, view.session.leader.start));
    Ok(Response::Sessions(views))
}

fn still_held(mut hold: Hold, session: &Session, census: &Census) -> Option<Hold> {
    let live = hold.live_roles(session, census);
    let live: BTreeSet<String> = live.into_iter().map(str::to_owned).collect();
    hold.roles.retain(|role, _| live.contains(role));
    (!live.is_empty() || hold.anchor.is_alive()).then_some(hold)
}

fn review(
    state: &State,
    shared: &SharedReads,
    who: &Identity,
    session: &Session,
    mut holds: Vec<Hold>,
    current: bool,
) -> Result<SessionView> {
    holds.sort_by_key(|hold| (hold.since, hold.anchor.start));
    let context = |hold| SessionContext::in_session(session.clone(), hold, who, state.now);
    let principal = state.principal_sharing(shared, who, context(None))?;
    let mut active: BTreeSet<String> = principal.decide().active().map(Into::into).collect();
    for hold in holds.iter().filter(|h| h.kind == HoldKind::Activation) {
        let activated = state.principal_sharing(shared, who, context(Some(hold)))?;
        active.extend(activated.decide().active().map(Into::into));
    }
    let mut permissions: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    let roles = active.iter().filter_map(|r| principal.policy.roles.get(r));
    for (service, requests) in roles.flat_map(|role| role.permissions.clone()) {
        permissions.entry(service).or_default().extend(requests);
    }
    Ok(SessionView {
        user: who.name.clone(),
        session: session.clone(),
        current,
        assessment: principal.assessment,
        proof: principal.context.proof,
        active,
        permissions,
        holds,
    })
}
