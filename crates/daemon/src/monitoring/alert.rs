//! What the alert command is told. Add to these fields, and rename nothing.

use jiff::Timestamp;
use serde_json::{Value, json};
use tarbac_model::trust::{AccessRequest, Enrolment, Evaluation, OriginOrKey, RequestAnswer};
use tarbac_model::{Host, Mode, Monitoring, Opinion, Place, Time, reason};

const FORMAT: u32 = 1;

pub struct Alert {
    pub settings: Monitoring,
    pub message: Value,
}

impl Alert {
    /// `None` if the policy names no command.
    pub fn new(host: &Host, time: Time, user: &str, mut message: Value) -> Option<Self> {
        let settings = (host.monitoring.clone()).filter(|m| !m.on_alert.is_empty())?;
        message["version"] = json!(FORMAT);
        message["time"] = json!(Timestamp::from_second(time).ok().map(|t| t.to_string()));
        message["host"] = json!(tarbac_host::requests::host_name());
        message["user"] = json!(user);
        message["session"] = message["session"].take();
        message["enforcing"] = json!(host.mode_at(time) == Mode::Enforcing);
        Some(Self { settings, message })
    }
}

fn login(event: &str, evaluation: &Evaluation, reason: String) -> Value {
    let Evaluation { login, session, .. } = evaluation;
    let parts = |opinion: Opinion| [opinion.t(), opinion.d(), opinion.u()];
    json!({
        "event": event,
        "address": login.place.to_string(),
        "session": login.session,
        "service": login.service,
        "method": login.method.name(),
        "credential": evaluation.proof.credential,
        "proven": evaluation.proof.time().is_some(),
        "standing": parts(session.standing),
        "trust": parts(session.trust),
        "active": login.active,
        "withheld": login.withheld,
        "reason": reason,
    })
}

pub fn suspect_login(evaluation: &Evaluation) -> Value {
    login(
        "suspect_login",
        evaluation,
        reason::trust(&evaluation.session),
    )
}

pub fn login_held(evaluation: &Evaluation) -> Value {
    let mut message = login("login_held", evaluation, reason::trust(&evaluation.session));
    message["suspect"] = json!(evaluation.session.is_suspect());
    message
}

pub fn new_origin(evaluation: &Evaluation) -> Value {
    let reason = format!(
        "the account's first login from {}",
        evaluation.session.origin
    );
    login("new_origin", evaluation, reason)
}

pub fn new_credential(evaluation: &Evaluation) -> Value {
    let reason = "the account's first login with this key".into();
    login("new_credential", evaluation, reason)
}

pub fn enrolment(Enrolment { id, by, .. }: &Enrolment, was_enrolled: bool) -> Value {
    let (result, did) = match (id, was_enrolled) {
        (None, _) => ("removed", "removed"),
        (Some(_), true) => ("replaced", "replaced"),
        (Some(_), false) => ("enrolled", "set up"),
    };
    json!({
        "event": "enrolment",
        "address": Place::Unknown.to_string(),
        "result": result,
        "by": by,
        "reason": format!("{by} {did} the account's code"),
    })
}

pub fn request(request: &AccessRequest) -> Value {
    json!({
        "event": "request",
        "address": request.place.to_string(),
        "id": request.id,
        "session": request.session.as_ref().map(|session| &session.key),
        "role": request.role,
        "held": request.session.is_none(),
        "credential": request.credential,
        "seconds": request.seconds,
        "expires": Timestamp::from_second(request.expires()).ok().map(|t| t.to_string()),
        "suspect": request.suspect,
        "doubt": request.doubt,
        "reason": request.reason,
    })
}

pub fn request_answered(request: &AccessRequest, answer: &RequestAnswer) -> Value {
    json!({
        "event": "request_answered",
        "address": request.place.to_string(),
        "id": request.id,
        "session": request.session.as_ref().map(|session| &session.key),
        "role": request.role,
        "result": answer.reply.name(),
        "by": answer.by,
        "peer": answer.peer,
        "reason": answer.reason,
    })
}

pub fn wrong_codes(place: Place, session: Option<&str>, count: u32) -> Value {
    json!({
        "event": "wrong_codes",
        "session": session,
        "address": place.to_string(),
        "count": count,
        "reason": format!("{count} wrong codes came from someone who has a key or the password"),
    })
}

pub fn role_lost(role: &str, place: Place, reason: &str, terminated: bool) -> Value {
    json!({
        "event": "role_lost",
        "address": place.to_string(),
        "role": role,
        "terminated": terminated,
        "reason": reason,
    })
}

pub fn disowned(of: &OriginOrKey, by: &str, reason: &str) -> Value {
    let (address, credential) = match of {
        OriginOrKey::Origin(origin) => (origin.to_string(), None),
        OriginOrKey::Key(key) => (Place::Unknown.to_string(), Some(key)),
    };
    json!({
        "event": "disowned",
        "address": address,
        "credential": credential,
        "by": by,
        "remark": reason,
        "reason": format!("{by} says that {of} is not the owner's"),
    })
}

pub fn events_lost(count: u64) -> Value {
    json!({
        "event": "events_lost",
        "address": Place::Unknown.to_string(),
        "count": count,
        "reason": "logins or wrong passwords could not be recorded; run: tarbac doctor",
    })
}

pub fn road_open(road: &str, reason: &str) -> Value {
    json!({
        "event": "road_open",
        "address": Place::Unknown.to_string(),
        "road": road,
        "reason": reason,
    })
}
