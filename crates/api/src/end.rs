//! Ending sessions by hand.

use std::thread;
use std::time::Duration;

use tarbac_host::process::{Census, ProcessId, ancestry};
use tarbac_host::sessions::{Members, Session};
use tarbac_host::{Error, Identity, Principal, Result, SessionContext, SharedReads, State, log};
use tarbac_model::trust::{Cause, Change, Familiarity};

use crate::asker::{Asker, account, quoted};
use crate::kill::kill_all;
use crate::trust::why_not;
use crate::{Ended, Response, Target};

/// A server needs a moment to see that its session is over, and to close it.
const CLOSING_STEPS: u32 = 50;
const STEP: Duration = Duration::from_millis(20);

pub fn end(asker: &Asker, target: &Target, reason: &str) -> Result<Response> {
    let state = asker.state;
    let (who, mut sessions) = match target {
        Target::Session(id) => by_id(asker, id)?,
        Target::Suspect(user) => {
            let who = account(user)?;
            if !asker.is_root() && who.uid != asker.who.uid {
                return Err(Error::new("only root may end another user's sessions"));
            }
            let sessions = sessions_in_doubt(state, &who)?.into_iter();
            (who, sessions.map(|(session, _)| session).collect())
        }
    };
    if let Some(why) = why_not(asker, "end a session", "a familiar origin")? {
        return Ok(Response::Refused(why));
    }
    let own = state.sessions().of_process(asker.process.id.pid)?;
    let is_own = |session: &mut Session| own.as_ref().map(Session::id) == Some(session.id());
    let spared = sessions.extract_if(.., is_own).next();
    if spared.is_some() && matches!(target, Target::Session(_)) {
        return Ok(Response::Refused("you are in that session".into()));
    }
    let takes_strays = matches!(target, Target::Suspect(_));
    let causes = Vec::from_iter(sessions.iter().map(|it| suspicion(state, &who, it)));
    let own_shells = Vec::from_iter(ancestry(asker.process.id.pid));
    let processes = kill_all(state.sessions(), |members: &Members| {
        let mut chosen = Vec::from_iter(sessions.iter().flat_map(|session| members.of(session)));
        if takes_strays {
            chosen.extend(members.marked_strays(who.uid));
        }
        let all = chosen.into_iter().map(|process| process.id);
        all.filter(|id| !own_shells.contains(id)).collect()
    })?;
    record(asker, &who, &sessions, causes, reason)?;
    Ok(Response::Ended(Ended {
        user: who.name,
        sessions,
        processes,
        spared: spared.map(|session| session.key()),
    }))
}

/// Someone else's session looks to a user like none at all.
fn by_id(asker: &Asker, id: &str) -> Result<(Identity, Vec<Session>)> {
    let (all, census) = (asker.state.sessions().all()?, Census::default());
    let session = (all.into_iter().find(|session| session.key() == id))
        .filter(|it| it.is_alive(&census) && (asker.is_root() || it.uid == asker.who.uid))
        .ok_or_else(|| {
            let id = quoted(id);
            Error::new(format!(
                "no open session has the id {id}. See: tarbac sessions"
            ))
        })?;
    // Its account may have been deleted since.
    let (name, uid) = (session.user.clone(), session.uid);
    Ok((Identity { name, uid, gid: 0 }, vec![session]))
}

/// This user's open logins that are suspect or unproven, and that nobody has approved.
pub fn sessions_in_doubt(state: &State, who: &Identity) -> Result<Vec<(Session, Principal)>> {
    let (shared, mut found) = (SharedReads::default(), Vec::new());
    for session in state.sessions().of_user(who.uid)? {
        if session.uid == who.uid && session.is_alive(&shared.census) {
            let context = SessionContext::in_session(session.clone(), None, who, state.now);
            let principal = state.principal_sharing(&shared, who, context)?;
            if principal.assessment.is_in_doubt() && principal.assessment.lift().is_none() {
                found.push((session, principal));
            }
        }
    }
    found.sort_by_key(|(session, _)| (session.started, session.leader.start));
    Ok(found)
}

/// It may have turned suspect since its login, which nothing else puts on record.
fn suspicion(state: &State, who: &Identity, session: &Session) -> Option<Cause> {
    let who = Identity::by_uid(who.uid).ok()??;
    let context = SessionContext::in_session(session.clone(), None, &who, state.now);
    match state
        .principal(&who, context)
        .ok()?
        .assessment
        .familiarity()
    {
        Familiarity::Suspect(cause) => Some(cause.clone()),
        _ => None,
    }
}

fn record(
    asker: &Asker,
    who: &Identity,
    ended: &[Session],
    causes: Vec<Option<Cause>>,
    reason: &str,
) -> Result<()> {
    let state = asker.state;
    let leaders: Vec<ProcessId> = ended.iter().map(|session| session.leader).collect();
    for _ in (0..CLOSING_STEPS).take_while(|_| leaders.iter().any(|it| it.is_alive())) {
        thread::sleep(STEP);
    }
    for (session, suspect) in ended.iter().zip(causes) {
        let (id, from) = (session.key(), session.facts.place.to_string());
        let fields = [
            ("event", "end"),
            ("user", &who.name),
            ("session", &id),
            ("from", &from),
        ];
        (asker.record(
            &[who],
            Change::EndSession {
                id: id.clone(),
                opened: session.started,
                suspect,
            },
            reason,
            &fields,
        ))
        .map_err(|cause| Error::new(format!("ended, but not recorded: {cause}")))?;
    }
    if let Err(cause) = state.record_added_keys(who, false) {
        log::error(&cause.to_string());
    }
    Ok(())
}
