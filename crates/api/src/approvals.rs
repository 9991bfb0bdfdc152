//! Asking for a colleague's approval, and seeing who has asked.

use tarbac_host::requests::{ListedRequest, is_among};
use tarbac_host::{Error, Principal, Result, log};
use tarbac_model::trust::{Fact, RequestRecord};
use tarbac_model::{Status, Time, reason};

use crate::Response;
use crate::asker::{Asker, quoted, tidy};

pub fn ask(
    asker: &Asker,
    role: Option<String>,
    seconds: Option<Time>,
    reason: &str,
) -> Result<Response> {
    if tidy(reason).is_empty() || seconds.is_some_and(|seconds| seconds < 1) {
        return Err(Error::new(
            "a request needs a reason, and lasts at least a second",
        ));
    }
    let (state, _turn) = (asker.state, asker.take_turn());
    let own = asker.principal()?;
    let context = (&own.context.facts, &own.context.proof);
    let mut request = state.draft_request(context, &own.assessment, seconds);
    request.reason = tidy(reason);
    let rule = (role.as_ref()).and_then(|role| own.policy.roles.get(role)?.approval.as_ref());
    request.count = rule.map_or(1, |rule| rule.count);
    request.role = role;
    // Or whoever has another's password could ask in their name, and answer in their own.
    let refusal = if asker.behind().is_some() || own.own_session().is_none() {
        Some("only a login session of your own can ask, without su or sudo".into())
    } else if let Some(why) = why_pointless(&own, request.role.as_deref()) {
        Some(why)
    } else {
        state.file_request(&own.who, &own.account, &request)?
    };
    if let Some(why) = refusal {
        return Ok(Response::Refused(format!("no request is made: {why}")));
    }
    let listed = state.listed(&own.who.name, RequestRecord::new(request))?;
    Ok(Response::Requests(vec![listed]))
}

/// No approver should be woken for a yes that changes nothing.
fn why_pointless(own: &Principal, role: Option<&str>) -> Option<String> {
    let can_be_lifted = own.assessment.can_be_lifted();
    let Some(name) = role else {
        let why = "this session has its full standing already. See: tarbac status";
        return (!can_be_lifted).then(|| why.into());
    };
    let decision = own.decide();
    let (Some(role), Some(outcome)) = (own.policy.roles.get(name), decision.roles.get(name)) else {
        return Some(format!("role {} is not one of yours", quoted(name)));
    };
    let needed = reason::role(name, outcome, &own.assessment);
    match &outcome.status {
        Status::NeedsApproval(awaited) if awaited == name => None,
        // A renewal.
        status
            if role.approval.is_some()
                && (status.is_eligible() || matches!(status, Status::NeedsProof(_))) =>
        {
            None
        }
        Status::OutsideInterval if can_be_lifted && own.assessment.lift().is_none() => {
            Some(format!(
                "you need {needed}. First ask for this session, with no role: tarbac request --reason TEXT"
            ))
        }
        _ if role.approval.is_none() => Some(format!("no approval of its own gives {needed}")),
        _ => Some(format!("an approval would not give you {needed}")),
    }
}

pub fn withdraw(asker: &Asker, id: &str) -> Result<Response> {
    let (state, own) = (asker.state, asker.principal()?);
    let Some(record) = own.account.request(id) else {
        return Err(Error::new(format!(
            "you have made no request {}",
            quoted(id)
        )));
    };
    if record.is_open(state.now) {
        let is_same_session =
            record.request.session.is_some() && record.request.session == own.context.proof.session;
        if !is_same_session && own.assessment.can_be_lifted() {
            let why = "a session in doubt can withdraw only its own requests";
            return Ok(Response::Refused(why.into()));
        }
        state.report(&own.who, Fact::Withdrawn { id: id.into() })?;
        log::info(&log::fields(&[
            ("event", "request-withdrawn"),
            ("id", id),
            ("user", &own.who.name),
        ]));
    }
    list(asker, Some(id))
}

/// The open ones that the caller made or may answer; or the one with this id, open or not.
pub fn list(asker: &Asker, id: Option<&str>) -> Result<Response> {
    let mut found = visible(asker)?;
    found.retain(|listed| match id {
        Some(id) => listed.request().id == id,
        None => listed.record.is_open(asker.state.now),
    });
    Ok(Response::Requests(found))
}

fn visible(asker: &Asker) -> Result<Vec<ListedRequest>> {
    let mut found = Vec::new();
    for listed in asker.state.requests()? {
        if listed.user == asker.who.name || is_among(&asker.who, &listed.approvers)? {
            found.push(listed);
        }
    }
    Ok(found)
}
