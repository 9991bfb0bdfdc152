//! What colleagues and admins have allowed or denied for the time being.

use serde_json::{Value, json};
use tarbac_api::PrincipalView;
use tarbac_model::reason;
use tarbac_model::trust::{Approval, Denial, RequestRecord, TemporaryApproval};

use crate::output::page::{minute, utc};
use crate::output::proof::described;
use crate::output::requests;

fn open_requests(view: &PrincipalView) -> impl Iterator<Item = &RequestRecord> {
    (view.account.requests().iter()).filter(|record| record.is_open(view.now))
}

pub fn lines(view: &PrincipalView) -> Vec<String> {
    let approvals = view.assessment.approvals.iter().map(|approval| {
        let what =
            (approval.role.as_ref()).map_or("this session".into(), |role| format!("role {role}"));
        format!(
            "{} approved {what} until {}",
            approval.by.join(" and "),
            minute(approval.until)
        )
    });
    let open = open_requests(view).map(|RequestRecord { request, .. }| {
        let (id, wish, until) = (
            &request.id,
            reason::wish(request),
            minute(request.expires()),
        );
        format!(
            "request {id} from {} asks for {wish}; it is open until {until}",
            request.place
        )
    });
    let denials = view.account.denials().map(|denial| {
        let credential = (denial.credential.as_ref()).map_or("a login".into(), described);
        let (origin, by, time) = (denial.origin, &denial.by, minute(denial.time));
        format!("{credential} is suspect from {origin}: {by} denied a request at {time}")
    });
    let temporary = (view.account.temporary_approvals(view.now)).map(|it| {
        format!(
            "an admin made {} familiar until {}",
            it.of,
            minute(it.until)
        )
    });
    (approvals.chain(open).chain(denials).chain(temporary)).collect()
}

pub fn add_to_json(view: &PrincipalView, status: &mut Value) {
    let approval = |it: &Approval| json!({"id": it.id, "by": it.by, "role": it.role, "trust": it.trust, "until": utc(it.until)});
    let denial = |it: &Denial| json!({"origin": it.origin, "credential": it.credential, "by": it.by, "time": utc(it.time)});
    let temporary =
        |it: &TemporaryApproval| json!({"of": it.of.to_string(), "until": utc(it.until)});
    status["approvals"] = view.assessment.approvals.iter().map(approval).collect();
    status["requests"] = open_requests(view)
        .map(|it| requests::record(it, view.now))
        .collect();
    status["denials"] = view.account.denials().map(denial).collect();
    status["familiar_for_now"] = view
        .account
        .temporary_approvals(view.now)
        .map(temporary)
        .collect();
}
