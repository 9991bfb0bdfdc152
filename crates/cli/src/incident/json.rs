//! An incident as JSON.

use serde_json::{Value, json};
use tarbac_model::Time;
use tarbac_model::trust::Attempt;

use super::processes::Running;
use super::scan::{Gap, Leftover};
use super::steps::{self, Step};
use super::story::{Tries, Visit};
use super::tell::Findings;
use super::warnings;
use crate::output::page::utc;

pub fn incident(findings: &Findings) -> Value {
    let Findings { case, scan, .. } = findings;
    let story = &case.story;
    let leftover = |it: &Leftover| {
        json!({
            "kind": it.kind.name(),
            "path": it.path.to_string_lossy(),
            "changed": utc(it.changed),
            "while_open": case.was_open_at(it.changed),
            "executable": it.is_executable(),
            "lines": it.contents.lines,
            "keys": it.contents.keys,
        })
    };
    let gap = |gap: &Gap| json!({"path": gap.path.to_string_lossy(), "reason": gap.why});
    let never = steps::never_looked_at(case).into_iter();
    let never = never.map(|what| json!({"path": null, "reason": what}));
    let step = |step: &Step| json!({"command": step.command, "reason": step.why});
    let change = |(time, text): &(Time, String)| json!({"time": utc(*time), "text": text});
    json!({
        "user": case.who.name,
        "host": tarbac_host::requests::host_name(),
        "since": utc(case.since),
        "wrong_passwords": tries(&story.wrong_passwords),
        "wrong_codes": tries(&story.wrong_codes),
        "held_logins": tries(&story.held),
        "password_suspect": case.account.suspicion().is_some(),
        "suspects": warnings::suspects_as_json(&case.account),
        "sessions": Value::from_iter(findings.visits.iter().map(|(it, live)| visit(it, live))),
        "unfamiliar_sessions": Value::from_iter(story.unfamiliar.iter().map(|it| visit(it, &[]))),
        "other_attempts": Value::from_iter(story.other_attempts.iter().map(attempt)),
        "account_changes": Value::from_iter(story.changes.iter().map(change)),
        "jobs": Value::from_iter(findings.jobs.iter().map(process)),
        "leftovers": Value::from_iter(scan.leftovers.iter().map(leftover)),
        "not_looked_at": Value::from_iter(scan.gaps.iter().map(gap).chain(never)),
        "cautions": steps::cautions(case),
        "steps": Value::from_iter(steps::steps(case).iter().map(step)),
    })
}

fn tries(tries: &Tries) -> Value {
    json!({
        "count": tries.count(),
        "origins": tries.by_origin,
        "first": tries.span.map(|(first, _)| utc(first)),
        "last": tries.span.map(|(_, last)| utc(last)),
    })
}

fn visit(visit: &Visit, processes: &[Running]) -> Value {
    json!({
        "id": visit.id(),
        "started": utc(visit.started),
        "ended": visit.ended.map(utc),
        "open": visit.open.is_some(),
        "address": visit.login.place,
        "service": visit.login.service,
        "method": visit.login.method,
        "credential": visit.credential,
        "suspect": visit.is_suspect,
        "reason": visit.doubt,
        "quarantined": visit.is_settled,
        "attempts": Value::from_iter(visit.attempts.iter().map(attempt)),
        "processes": Value::from_iter(processes.iter().map(process)),
    })
}

fn attempt((time, it): &(Time, Attempt)) -> Value {
    json!({"time": utc(*time), "service": it.service, "command": it.command, "result": it.result})
}

fn process(process: &Running) -> Value {
    json!({"pid": process.pid, "uid": process.uid, "command": process.command})
}
