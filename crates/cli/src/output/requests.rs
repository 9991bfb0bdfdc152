//! Requests and their answers, as several commands show them.

use serde_json::{Value, json};
use tarbac_model::Time;
use tarbac_model::trust::{AccessRequest, Reply, RequestAnswer, RequestRecord};

use crate::output::page::{because, utc};

pub fn request(request: &AccessRequest) -> Value {
    json!({
        "id": request.id,
        "address": request.place,
        "credential": request.credential,
        "role": request.role,
        "held": request.session.is_none(),
        "doubt": request.doubt,
        "suspect": request.suspect,
        "reason": request.reason,
        "seconds": request.seconds,
        "approvals_needed": request.count,
        "made": utc(request.made),
        "expires": utc(request.expires()),
    })
}

pub fn answer(answer: &RequestAnswer) -> Value {
    json!({
        "id": answer.id,
        "result": answer.reply.name(),
        "by": answer.by,
        "peer": answer.peer,
        "time": utc(answer.time),
        "trust": answer.reply.trust(),
        "suspect": answer.reply == Reply::Deny,
        "reason": answer.reason,
    })
}

pub fn record(record: &RequestRecord, now: Time) -> Value {
    let mut value = request(&record.request);
    value["state"] = record.state(now).name().into();
    value["answers"] = record.answers.iter().map(answer).collect();
    value["approved_until"] = json!(record.approved_until().map(utc));
    value
}

pub fn answer_in_words(answer: &RequestAnswer) -> String {
    format!(
        "{} by {}{}",
        answer.reply.name(),
        answer.giver(),
        because(&answer.reason)
    )
}
