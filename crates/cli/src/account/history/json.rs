//! The history as JSON, in a shape that does not follow the stored one.

use serde_json::{Value, json};
use tarbac_api::{History, HistoryEntry, Sample};
use tarbac_model::trust::{Assessment, Change, Fact, Familiarity, Login, Misuse};

use super::prose;
use crate::output::page::utc;
use crate::output::proof::presented;
use crate::output::requests;
use crate::users::delegate;

pub fn history(history: &History) -> Value {
    let point = |sample: &Sample| json!({"time": utc(sample.time), "standing": sample.standing});
    json!({
        "user": history.user,
        "curve": history.curve.iter().map(point).collect::<Value>(),
        "events": history.entries.iter().map(event).collect::<Value>(),
        "omitted": history.omitted,
    })
}

fn event(entry: &HistoryEntry) -> Value {
    let mut value = fact(entry);
    value["time"] = utc(entry.event.time).into();
    value["last"] = utc(entry.last).into();
    value["count"] = entry.count.into();
    value["standing"] = json!(entry.standing);
    value["text"] = prose::describe(entry).into();
    value
}

fn arrival(event: &str, login: &Login, entry: &HistoryEntry) -> Value {
    let (found, key) = (entry.assessment.as_ref(), login.key.as_ref());
    json!({
        "event": event,
        "address": login.place,
        "service": login.service,
        "method": login.method,
        "credential": presented(key, entry.proof.credential.as_ref()),
        "certificate": key.and_then(|key| key.certificate.as_ref()),
        "trust": found.map(|found| found.trust),
        "suspect": found.is_some_and(Assessment::is_suspect),
        "proved": entry.proof.proved.is_some(),
        "proven": entry.proof.time().is_some(),
        "unproven": found.is_some_and(|f| matches!(f.familiarity(), Familiarity::Unproven(_))),
    })
}

fn fact(entry: &HistoryEntry) -> Value {
    match &entry.event.fact {
        Fact::Login(login) => {
            let mut value = arrival("login", login, entry);
            value["session"] = json!(login.session);
            value["active"] = json!(login.active);
            value["withheld"] = json!(login.withheld);
            value
        }
        Fact::Failure { place } => json!({"event": "failure", "address": place}),
        Fact::TurnedAway { place, .. } => json!({"event": "turned_away", "address": place}),
        Fact::Misuse { misuse, suspect } => match misuse {
            Misuse::WrongPassword { target } => {
                json!({"event": "wrong_password", "target": target, "suspect": suspect})
            }
            Misuse::SudoersRefusal | Misuse::RefusedCommand(_) => {
                json!({"event": "sudoers_refusal", "suspect": suspect})
            }
        },
        Fact::Verified { target } => json!({"event": "verified", "target": target}),
        Fact::PasswordChanged { suspect } => {
            json!({"event": "password_changed", "suspect": suspect})
        }
        Fact::Roles(used) => json!({
            "event": "roles",
            "activated": used.activated,
            "dropped": used.dropped,
            "lost": used.lost,
            "address": used.place,
            "until": used.until.map(utc),
            "reason": used.reason,
        }),
        Fact::Gate(gate) => json!({
            "event": "gate",
            "service": gate.service,
            "request": gate.request,
            "address": gate.place,
            "trust": gate.trust,
            "allowed": gate.refusal.is_none(),
            "role": gate.role,
            "reason": gate.refusal,
            "enforcing": gate.enforcing,
        }),
        Fact::Word(act) => {
            let mut value = change(&act.change);
            value["by"] = act.by.as_str().into();
            value["reason"] = act.reason.as_str().into();
            value
        }
        Fact::Held(login) => arrival("held", login, entry),
        Fact::Proof(proof) => json!({
            "event": "proof",
            "address": proof.place,
            "credential": proof.credential,
            "factor": proof.factor.name(),
        }),
        Fact::WrongCode { place, .. } => json!({"event": "wrong_code", "address": place}),
        Fact::Enrolment(enrolment) => {
            json!({"event": "enrolment", "removed": enrolment.id.is_none(), "by": enrolment.by})
        }
        Fact::Told { place, .. } => json!({"event": "told", "address": place}),
        Fact::Request(request) => named("request", requests::request(request)),
        Fact::Withdrawn { id } => json!({"event": "request_withdrawn", "id": id}),
        Fact::Answer(answer) => named("answer", requests::answer(answer)),
        Fact::Answered(given) => {
            let mut value = named("answer_given", requests::answer(&given.answer));
            (value["to"], value["host"]) = (json!(given.user), json!(given.host));
            value
        }
        Fact::ApprovalUsed { id, action } => {
            json!({"event": "approval_used", "id": id, "action": action})
        }
        Fact::KeysChecked { added, .. } => json!({"event": "keys_added", "keys": added}),
        Fact::Attempt(attempt) => json!({"event": "attempt", "command": attempt.command}),
        Fact::Intruded { since, .. } => json!({"event": "intruded", "since": utc(*since)}),
        Fact::Closed { session } => json!({"event": "closed", "session": session}),
        Fact::Reset => json!({"event": "reset"}),
    }
}

fn named(event: &str, mut value: Value) -> Value {
    value["event"] = event.into();
    value
}

fn change(change: &Change) -> Value {
    match change {
        Change::Set(standing) => json!({"event": "set", "value": standing}),
        Change::Vouch(vouch) => {
            json!({"event": "vouch", "value": vouch.standing, "until": utc(vouch.expires)})
        }
        Change::Clear => json!({"event": "clear"}),
        Change::Suspend => json!({"event": "suspend"}),
        Change::SuspendLogins => json!({"event": "suspend", "logins": true}),
        Change::Disown(of) => json!({"event": "disown", of.field(): of.to_string()}),
        Change::EndSession { id, .. } => json!({"event": "end", "session": id}),
        Change::Quarantine { files, .. } => json!({"event": "quarantine", "files": files}),
        Change::Resume => json!({"event": "resume"}),
        Change::ApproveOrigin(origin) => json!({"event": "approve", "origin": origin}),
        Change::ForgetOrigin(origin) => json!({"event": "forget", "origin": origin}),
        Change::ApproveKey(key) => json!({"event": "approve", "credential": key}),
        Change::ForgetKey(key) => json!({"event": "forget", "credential": key}),
        Change::ApproveFor(approval) => {
            let field = approval.of.field();
            json!({"event": "approve", field: approval.of.to_string(), "until": utc(approval.until)})
        }
        Change::Delegate(grant) => json!({"event": "delegate", "grant": delegate::as_json(grant)}),
        Change::Revoke { id } => json!({"event": "revoke", "id": id}),
    }
}
