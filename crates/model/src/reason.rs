//! Decisions in words: what was needed, what was found and what to do.

use crate::trust::{Assessment, Cause, Familiarity};
use crate::{Conflict, Decision, Opinion, Policy, RoleDecision, Status, TrustInterval};

#[allow(deprecated)]
pub use crate::deprecated::footing;

/// Trust to two decimals, rounded down so that 0.499 is not shown as meeting 0.50.
pub fn figure(trust: Opinion) -> String {
    let hundredths = (trust.t() * 100.0 + 1e-7) as u32;
    format!("{}.{:02}", hundredths / 100, hundredths % 100)
}

/// Why a session has the trust it has.
pub fn trust(assessment: &Assessment) -> String {
    let origin = assessment.origin;
    match assessment.familiarity() {
        Familiarity::Suspect(reason) => cause(reason),
        _ if assessment.after_misuse => {
            "wrong sudo or su passwords, or sudoers refusals, lowered the account's standing".into()
        }
        Familiarity::Unfamiliar if origin == crate::Origin::Unknown => {
            "it has no login of known origin behind it".into()
        }
        Familiarity::Unfamiliar => format!("{origin} is not a familiar origin yet"),
        Familiarity::Familiar | Familiarity::TwoMethods => {
            "that is the account's standing, which grows with regular logins".into()
        }
    }
}

pub fn cause(cause: &Cause) -> String {
    match cause {
        Cause::FromOrigin { failures, origin } => {
            format!("{failures} wrong passwords came from {origin} before this login")
        }
        Cause::FromStrangers { failures } => {
            format!("{failures} wrong passwords came from unfamiliar origins before this login")
        }
        Cause::SuspectPassword => {
            "the password may have been guessed, and has not been changed since".into()
        }
        Cause::OnPeer { host } => format!("the password may have been guessed on {host}"),
        Cause::AcrossFleet { failures } => {
            format!("{failures} wrong passwords were tried across the fleet before this login")
        }
        Cause::SuspectSession => "it may stem from a suspect session".into(),
    }
}

/// Why a role is not active, beginning with "role NAME".
pub fn role(name: &str, outcome: &RoleDecision, assessment: &Assessment) -> String {
    let found = figure(assessment.trust);
    match &outcome.status {
        Status::Active => format!("role {name}, which is active"),
        Status::Available => format!("role {name}, which is not active: tarbac activate {name}"),
        Status::Suspended => format!("role {name}, but an admin has suspended this account"),
        Status::Withheld => format!(
            "role {name}, which the policy withholds at this time or from this kind of login"
        ),
        Status::StaticConflict(conflict) => separated(name, conflict, "initial trust"),
        Status::DynamicConflict(conflict) => separated(name, conflict, "trust"),
        Status::OutsideInterval => match nearest_interval(outcome, assessment.trust) {
            Some(range) if range.low.exceeds(assessment.trust) => format!(
                "role {name} (trust {:.2}); this session has {found}: {}",
                range.low.t(),
                trust(assessment)
            ),
            Some(range) => format!(
                "role {name} (trust up to {:.2}); this session has {found}",
                range.high.t()
            ),
            None => format!("role {name}, which admits no trust at all"),
        },
    }
}

fn separated(name: &str, conflict: &Conflict, compared: &str) -> String {
    let others = conflict.roles.iter().filter(|role| *role != name);
    format!(
        "role {name}, which rule {} allows beside {} only above {compared} {:.2}; found {}",
        conflict.rule,
        others.cloned().collect::<Vec<_>>().join(" and "),
        conflict.bar.t(),
        figure(conflict.found)
    )
}

/// Of the role's open routes, the interval that this trust misses by least.
pub fn nearest_interval(outcome: &RoleDecision, trust: Opinion) -> Option<TrustInterval> {
    let open = outcome.routes.iter().filter_map(|route| route.interval);
    open.filter(|range| !range.is_empty())
        .min_by(|a, b| distance(*a, trust).total_cmp(&distance(*b, trust)))
}

fn distance(range: TrustInterval, trust: Opinion) -> f64 {
    (range.low.t() - trust.t()).max(trust.t() - range.high.t())
}

/// Why no active role holds a permission, naming the role that is closest to hand.
pub fn refusal(
    policy: &Policy,
    decision: &Decision,
    assessment: &Assessment,
    service: &str,
    request: &str,
) -> String {
    let action = match (crate::base_service(service), request) {
        ("su", target) => format!("su to {target}"),
        (service, "run" | "login") => service.to_owned(),
        (service, request) => format!("{service} {request}"),
    };
    let effort = |outcome: &RoleDecision| match outcome.status {
        Status::Active | Status::Available => 0.0,
        Status::OutsideInterval => nearest_interval(outcome, decision.trust)
            .map_or(2.0, |range| distance(range, decision.trust)),
        _ => 1.0,
    };
    let permits =
        |name: &str| (policy.roles.get(name)).is_some_and(|r| r.permits(service, request));
    let closest = (decision.roles.iter())
        .filter(|(name, _)| permits(name))
        .min_by(|(_, a), (_, b)| f64::total_cmp(&effort(a), &effort(b)));
    match closest {
        Some((name, outcome)) => format!("{action} needs {}", role(name, outcome, assessment)),
        None => format!("{action} needs a role that permits it, and none is assigned to you"),
    }
}
