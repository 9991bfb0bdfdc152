//! Each peer's part in a standing, for `status` and `explain`.

use serde_json::{Value, json};
use tarbac_api::PrincipalView;
use tarbac_model::reason::figure;
use tarbac_model::trust::fleet::Part;

use crate::output::page::{counted, listed, minute, utc};

const SHOWN: usize = 10;

/// Alarms first, then by weight.
fn parts(view: &PrincipalView) -> Vec<Part<'_>> {
    let mut parts = view
        .account
        .parts(view.now, &view.policy.profile(&view.user));
    let is_calm =
        |part: &Part| part.report.suspension.is_none() && part.report.suspect_since.is_none();
    parts.sort_by(|a, b| {
        (is_calm(a).cmp(&is_calm(b))).then(a.discounted.u().total_cmp(&b.discounted.u()))
    });
    parts
}

fn guesses(view: &PrincipalView, part: &Part) -> usize {
    let horizon = view.policy.trust.guessing_horizon(view.now);
    part.report
        .guesses
        .iter()
        .filter(|(at, _)| *at > horizon)
        .count()
}

#[derive(Clone, Copy)]
pub enum Detail {
    Figure,
    /// With the arithmetic, for `explain`.
    Opinions,
}

/// Empty when no peer has anything to say.
pub fn lines(view: &PrincipalView, detail: Detail) -> Vec<String> {
    let (parts, user) = (parts(view), &view.user);
    let Some(fleet) = view
        .policy
        .host
        .fleet
        .as_ref()
        .filter(|_| !parts.is_empty())
    else {
        return Vec::new();
    };
    let added = view
        .account
        .peers_evidence(view.now, &view.policy.profile(user));
    let what = match detail {
        Detail::Figure => "other hosts count too".into(),
        Detail::Opinions => format!(
            "peers add evidence of {:.1} good and {:.1} bad",
            added.good, added.bad
        ),
    };
    let mut lines = vec![format!(
        "{what}, and lift nobody above {:.2}",
        fleet.max_trust
    )];
    for part in parts.iter().take(SHOWN) {
        let (report, host) = (part.report, &part.report.host);
        let (opinion, discounted) = (part.opinion, part.discounted);
        let worth = match detail {
            Detail::Figure => format!(
                "says {}, which counts as {}",
                figure(opinion),
                figure(discounted)
            ),
            Detail::Opinions => format!("{} ⊗ {opinion} = {discounted}", figure(part.trust)),
        };
        lines.push(format!(
            "  {host}: {worth}, of {} at {}",
            report.user,
            minute(report.time)
        ));
        let remarks = [
            (!report.familiar.is_empty())
                .then(|| format!("knows {}", listed(report.familiar.keys()))),
            Some(guesses(view, part))
                .filter(|n| *n > 0)
                .map(|n| format!("saw {}", counted(n, "wrong password"))),
            report.suspect_since.map(|since| {
                format!(
                    "suspects the password since {}: change it, or have it cleared, there or here",
                    minute(since)
                )
            }),
            (report.suspension.as_ref()).map(|suspension| {
                format!(
                    "suspended the account at {}: an admin can resume it, there or here",
                    minute(suspension.since)
                )
            }),
        ];
        lines.extend(
            remarks
                .into_iter()
                .flatten()
                .map(|remark| format!("    {remark}")),
        );
    }
    if let Some(more @ 1..) = parts.len().checked_sub(SHOWN) {
        lines.push(format!("  and {more} more; --json lists all"));
    }
    lines
}

/// Null without a fleet.
pub fn json(view: &PrincipalView) -> Value {
    let Some(fleet) = &view.policy.host.fleet else {
        return Value::Null;
    };
    let peer = |part: &Part| {
        let report = part.report;
        json!({
            "host": report.host,
            "user": report.user,
            "time": utc(report.time),
            "trust": part.trust,
            "opinion": part.opinion,
            "discounted": part.discounted,
            "familiar": report.familiar.keys().collect::<Vec<_>>(),
            "guesses": guesses(view, part),
            "suspect": report.suspect_since.is_some(),
            "suspended": report.suspension.is_some(),
        })
    };
    json!({
        "max_trust": fleet.max_trust,
        "evidence": view.account.peers_evidence(view.now, &view.policy.profile(&view.user)),
        "peers": parts(view).iter().map(peer).collect::<Value>(),
    })
}
