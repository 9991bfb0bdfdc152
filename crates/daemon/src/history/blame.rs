//! Whether a sudoers refusal may be an intruder's, and so must cost the owner nothing.

use tarbac_host::process::Census;
use tarbac_host::sessions::{Session, Sessions};
use tarbac_host::{Identity, Paths, State};
use tarbac_model::Time;
use tarbac_model::trust::{Login, Profile};
use tarbac_store::{Database, Result};

/// By the session with this audit id, or else by any that is open. `None` if none says.
pub fn by_session(paths: &Paths, who: &Identity, time: Time, id: Option<u32>) -> Option<bool> {
    let sessions = Sessions(paths).of_user(who.uid).ok()?;
    let is_in_doubt = |session: &Session| {
        session.facts.suspect.is_some() || was_unproven(paths, session, who, time) == Ok(true)
    };
    let mut open_then = sessions.iter().filter(|session| session.started <= time);
    if let Some(session) = open_then.find(|session| id.is_some() && session.audit_session == id) {
        return Some(is_in_doubt(session));
    }
    let census = Census::default();
    (sessions.iter())
        .any(|session| is_in_doubt(session) && session.is_alive(&census))
        .then_some(true)
}

fn was_unproven(
    paths: &Paths,
    session: &Session,
    who: &Identity,
    time: Time,
) -> tarbac_host::Result<bool> {
    let state = State::open(paths)?;
    if state.policy.host().proof.is_none() {
        return Ok(false);
    }
    let (_, policy, account) = state.user(who)?;
    let proof = state.sessions().proof(session, who.uid)?;
    let profile = policy.profile(&who.name);
    let assessment = account.assess_session(&session.facts, &proof, time, &profile);
    Ok(assessment.is_in_doubt())
}

/// For a session that has ended: whether the password is suspect, or a recent login is unproven.
pub fn by_record(database: &Database, user: &str, time: Time, profile: &Profile) -> Result<bool> {
    let Some(account) = database.account(user)?.map(|record| record.account) else {
        return Ok(false);
    };
    if account.suspicion().is_some() || profile.proof.is_none() {
        return Ok(account.suspicion().is_some());
    }
    let is_unproven = |login: &Login| {
        let credential = profile.credential(login.method, login.key.as_ref());
        let doubts = account.doubts(login.place, credential.as_ref(), time, profile);
        login.can_prove == Some(true) && !login.proved && doubts.any()
    };
    let recent = database.newest_logins(user, profile.settings.guessing_horizon(time))?;
    Ok(recent.iter().any(is_unproven))
}
