//! "That was not me", said of an origin or a key.

use tarbac_host::{Error, Identity, Result, SessionContext, State};
use tarbac_model::Origin;
use tarbac_model::trust::{Cause, Change, Familiarity, OriginOrKey};

use crate::asker::{Asker, account};
use crate::rate_limit::RateLimit;
use crate::{Response, keys, sessions_in_doubt, trust};

pub fn disown(asker: &Asker, user: &str, of: OriginOrKey, reason: &str) -> Result<Response> {
    let (who, _turn) = (account(user)?, asker.take_turn());
    if !asker.is_root() && asker.who.uid != who.uid {
        return Err(Error::new("only root may do that for another user"));
    }
    match &of {
        OriginOrKey::Key(key) => keys::check_usable(asker.state, key)?,
        OriginOrKey::Origin(Origin::Network(_)) => {}
        OriginOrKey::Origin(origin) => {
            return Err(Error::new(format!(
                "{origin} cannot be disowned: the console and jobs must stay open to the owner"
            )));
        }
    }
    if let Some(why) = objection(asker, &who, &of)? {
        return Ok(Response::Refused(why));
    }
    RateLimit::DISOWNED.spend(asker)?;
    let state = asker.state;
    let exposed = state.user(&who)?.2.exposed_since(&of, state.now);
    let done = trust::record(
        asker,
        who.clone(),
        Ok(Change::Disown(of)),
        "trust-disown",
        reason,
    )?;
    // On their own record too, so that a job is no way out of them.
    for (session, principal) in sessions_in_doubt(state, &who)? {
        if let Familiarity::Suspect(cause @ Cause::Disowned { .. }) =
            principal.assessment.familiarity()
        {
            state.sessions().suspect(&session.id(), cause.clone())?;
        }
    }
    exposed.map_or(Ok(()), |since| state.record_intrusion(&who, since))?;
    Ok(done)
}

fn objection(asker: &Asker, who: &Identity, of: &OriginOrKey) -> Result<Option<String>> {
    // Under sudo, root must not shut out the admin who logged in.
    if !asker.is_also(who) {
        return Ok(None);
    }
    if let Some(why) = trust::why_not(asker, "disown anything", "a familiar origin")? {
        return Ok(Some(why));
    }
    let State { paths, now, .. } = asker.state;
    let context = SessionContext::of_process(paths, asker.process.id.pid, who, *now)?;
    let own = asker.state.principal(who, context)?;
    let (is_seen, is_in_use) = match of {
        OriginOrKey::Origin(origin) => (
            own.account.origins().contains_key(origin),
            own.assessment.origin == *origin,
        ),
        OriginOrKey::Key(key) => (
            own.account.keys().contains_key(key),
            own.context.proof.credential.as_ref() == Some(key),
        ),
    };
    Ok(if !is_seen && !asker.is_root() {
        Some(format!("{of} is not among {}'s origins and keys", who.name))
    } else if is_in_use && !own.can_prove_here() {
        Some(format!(
            "this session came in with {of}, and would lose its roles. Log in another way first"
        ))
    } else {
        None
    })
}
