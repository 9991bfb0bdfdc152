//! Approving and denying: who is answering, and from what kind of session.

use tarbac_host::{Identity, Result, SessionContext};
use tarbac_model::Opinion;
use tarbac_model::reason::trust;
use tarbac_model::trust::{Reply, RequestAnswer};

use crate::asker::{Asker, quoted, tidy};
use crate::turn::Party;
use crate::{Response, Ruling};

/// The person and their session's trust, or why they cannot answer from here.
type Approver = std::result::Result<(Identity, Opinion), String>;

pub fn answer(asker: &Asker, id: &str, ruling: Ruling, reason: &str) -> Result<Response> {
    let (state, _turn) = (asker.state, asker.take_turn());
    let refused = |why: String| Ok(Response::Refused(format!("cannot answer {id}: {why}")));
    let mut found = state.requests()?;
    found.retain(|listed| listed.request().id == id);
    let (Some(mut listed), None) = (found.pop(), found.pop()) else {
        let id = quoted(id);
        return Ok(Response::Refused(format!(
            "there is no one request {id}; it may have expired. See: tarbac requests"
        )));
    };
    let (approver, trust) = match approver(asker)? {
        Ok(approver) => approver,
        Err(why) => return refused(why),
    };
    let answer = RequestAnswer {
        id: id.into(),
        by: approver.name.clone(),
        peer: None,
        time: state.now,
        reply: match ruling {
            Ruling::Approve => Reply::Approve(trust),
            Ruling::Deny => Reply::Deny,
            Ruling::Decline => Reply::Decline,
        },
        reason: tidy(reason),
    };
    let fleet = state.policy.host().fleet.as_ref();
    let refusal = if listed.peer.is_none() {
        let asked_by = Identity::by_name(&listed.user)?;
        let _askers_turn = asked_by.map(|who| Party::Receiver(who.uid).take_turn());
        state.take_answer(&listed, &approver, &answer)?
    } else if fleet.is_some_and(|fleet| fleet.private.contains(&approver.name)) {
        Some(format!(
            "{} is private here, so no other host would hear it",
            approver.name
        ))
    } else if state.user(&approver)?.2.has_sent_answer(id) {
        Some("your answer is on its way to that host already".into())
    } else {
        state.why_not_answer(&listed, &approver, answer.reply)?
    };
    if let Some(why) = refusal {
        return refused(why);
    }
    state.record_given(&listed, &approver, &answer)?;
    if listed.peer.is_none() {
        listed.record.answers.push(answer.clone());
    }
    Ok(Response::Answered(Box::new(listed), answer))
}

/// Under sudo it is whoever logged in. Root is itself only at a login of its own, or outside any.
fn approver(asker: &Asker) -> Result<Approver> {
    let (state, behind) = (asker.state, asker.behind());
    let who = match behind {
        None if asker.is_root() => return Ok(Ok((asker.who.clone(), Opinion::TRUST))),
        None => asker.who.clone(),
        Some(login) if asker.is_root() => login,
        Some(_) => return Ok(Err("su and sudo do not make you another person".into())),
    };
    let context = SessionContext::of_process(&state.paths, asker.process.id.pid, &who, state.now)?;
    let own = state.principal(&who, context)?;
    Ok(
        if own.own_session().is_none() || !asker.process.id.is_alive() {
            Err("that takes a login session of your own".into())
        } else if own.assessment.can_be_lifted() {
            let prove = if own.can_prove_here() {
                ". Run: tarbac prove"
            } else {
                ""
            };
            Err(format!(
                "that takes a familiar or proven session, but {}{prove}",
                trust(&own.assessment)
            ))
        } else {
            Ok((who, own.assessment.trust))
        },
    )
}
