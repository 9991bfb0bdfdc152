//! Hands each request to the code that answers it.

use tarbac_host::{Paths, Result, State};

use crate::asker::Asker;
use crate::{
    Caller, Request, Response, answers, approvals, can, delegate, disown, end, grants, history,
    obstacle, sessions, trust, view,
};

pub fn handle(paths: &Paths, caller: Caller, request: Request) -> Response {
    answer(paths, caller, request).unwrap_or_else(|cause| Response::Failed(cause.to_string()))
}

fn answer(paths: &Paths, caller: Caller, request: Request) -> Result<Response> {
    if caller.uid == 0 && matches!(request, Request::Can { .. }) {
        // Root's way in must not depend on there being a policy.
        return Ok(Response::Allowed { role: None });
    }
    let state = State::open(paths)?;
    let asker = Asker::new(&state, caller)?;
    match request {
        Request::Standpoint(query) => view::principal(&asker, &query),
        Request::Sessions { user } => sessions::list(&asker, user.as_deref()),
        Request::Delegations { user } => grants::list(&asker, user.as_deref()),
        Request::History { user, since, limit } => {
            history::tell(&asker, user.as_deref(), since, limit)
        }
        Request::Can { service, request } => can::check(&asker, &service, &request),
        Request::Trust {
            user,
            amendment,
            reason,
        } => trust::amend(&asker, &user, amendment, &reason),
        Request::TrustKey {
            user,
            amendment,
            key,
            reason,
        } => trust::amend_key(&asker, &user, amendment, key, &reason),
        Request::Delegate {
            role,
            to,
            seconds,
            reason,
        } => delegate::grant(&asker, &role, &to, seconds, &reason),
        Request::Revoke {
            id_or_role,
            from,
            to,
            reason,
        } => grants::revoke(&asker, &id_or_role, from.as_deref(), to.as_deref(), &reason),
        Request::Approval {
            role,
            seconds,
            reason,
        } => approvals::ask(&asker, role, seconds, &reason),
        Request::Requests { id } => approvals::list(&asker, id.as_deref()),
        Request::Withdraw { id } => approvals::withdraw(&asker, &id),
        Request::Answer { id, ruling, reason } => answers::answer(&asker, &id, ruling, &reason),
        Request::Obstacle { user, role } => obstacle::find(&asker, &user, role.as_deref()),
        Request::Disown { user, of, reason } => disown::disown(&asker, &user, of, &reason),
        Request::End { target, reason } => end::end(&asker, &target, &reason),
    }
}
