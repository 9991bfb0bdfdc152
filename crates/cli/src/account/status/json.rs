//! The status as JSON.

use serde_json::{Map, Value, json};
use tarbac_model::reason;

use super::approvals;
use super::facts::{Facts, KeyFacts, OriginFacts, RoleFacts};
use crate::incident::warnings;
use crate::output::page::utc;

pub fn status(facts: &Facts) -> Value {
    let Facts {
        view,
        profile,
        decision,
        ..
    } = facts;
    let (account, found, now) = (&view.account, &view.assessment, view.now);
    let vouch = (account.vouch(now))
        .map(|v| json!({"by": v.by, "standing": v.standing, "expires": utc(v.expires)}));
    let suspicion = account.suspicion().map(
        |s| json!({"since": utc(s.since), "origins": s.origins, "reason": reason::cause(&s.cause)}),
    );
    let suspension = (account.suspension()).map(|act| json!({"by": act.by, "reason": act.reason}));
    let mut status = json!({
        "user": view.user,
        "mode": view.policy.host.mode,
        "broken_policy": view.broken_policy,
        "exempt": view.exempt,
        "standing": found.standing,
        "initial_trust": profile.initial_trust,
        "set_by_admin": account.baseline(),
        "evidence": account.evidence(now, profile),
        "vouch": vouch,
        "fleet": crate::output::peers::json(view),
        "logins": account.logins(),
        "last_login": account.last_login().map(utc),
        "misuse": account.recent_misuse(now, profile),
        "strangers_failures": account.strangers_failures(now, profile),
        "trust": found.trust,
        "reason": reason::trust(found),
        "basis": view.basis,
        "address": view.facts.place,
        "origin": found.origin,
        "method": view.facts.method,
        "credential": view.proof.credential,
        "proof": crate::output::proof::json(view),
        "suspect": found.is_suspect(),
        "suspicion": suspicion,
        "suspended": view.suspended,
        "suspension": suspension,
        "origins": facts.origins.iter().map(origin).collect::<Value>(),
        "keys": facts.keys.iter().map(key).collect::<Value>(),
        "notices": facts.notices,
        "eligible": decision.eligible().collect::<Value>(),
        "active": decision.active().collect::<Value>(),
        "withheld": decision.withheld().collect::<Value>(),
        "groups": decision.groups(&view.policy),
        "stale_groups": facts.stale_groups,
        "missing_groups": facts.missing_groups,
        "roles": facts.roles.iter().map(role).collect::<Map<_, _>>(),
    });
    status["suspects"] = warnings::suspects_as_json(account);
    status["intruded"] = json!(account.intruded(now).map(utc));
    status["logins_suspended"] = json!(account.refuses_logins());
    approvals::add_to_json(view, &mut status);
    status
}

fn origin(facts: &OriginFacts) -> Value {
    json!({
        "origin": facts.origin,
        "familiar": facts.familiar,
        "approved": facts.record.approved,
        "days_to_go": facts.days_to_go,
        "first_seen": utc(facts.record.first_seen),
        "last_seen": utc(facts.record.last_seen),
    })
}

fn key(facts: &KeyFacts) -> Value {
    json!({
        "credential": facts.key,
        "familiar": facts.familiar,
        "approved": facts.approved,
        "listed": facts.listed,
        "suspect": facts.suspect,
        "first_seen": facts.record.map(|record| utc(record.first_seen)),
        "last_used": facts.record.and_then(|record| record.last_used).map(utc),
    })
}

fn role((name, facts): (&String, &RoleFacts)) -> (String, Value) {
    let value = json!({
        "state": facts.state,
        "reason": facts.reason,
        "remedy": facts.remedy,
        "logins_to_go": facts.logins_to_go,
    });
    (name.clone(), value)
}
