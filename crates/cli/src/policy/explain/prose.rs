//! A decision in words, each step with its numbers.

use tarbac_analysis::{Step, words};
use tarbac_model::{
    Circumstances, Conflict, Delegated, Mode, Route, Semantics, Status, TrustInterval, reason,
};

use super::breakdown::TrustBreakdown;
use super::report::{Access, Report, RoleReport};

pub fn lines(report: &Report) -> Vec<String> {
    let semantics = match report.semantics {
        Semantics::Guarded => "guarded",
        Semantics::Paper => "paper",
    };
    let trust = words::opinion(report.trust);
    let mut lines = vec![format!(
        "{} with trust {trust}, under {semantics} semantics",
        report.user
    )];
    lines.extend(report.session.iter().flat_map(TrustBreakdown::lines));
    if (report.roles.keys()).any(|role| !report.policy.roles[role].when.is_empty()) {
        lines.push(circumstances(&report.question.circumstances));
    }
    lines
        .extend((report.question.delegations.iter()).filter_map(|grant| why_unused(report, grant)));
    if report.roles.is_empty() {
        lines.push("No role is assigned, inherited or delegated.".into());
    }
    for (name, role) in &report.roles {
        lines.push(String::new());
        lines.push(format!(
            "role {name}: {}",
            status(report, name, &role.outcome.status)
        ));
        lines.extend(
            steps(report, name, role)
                .iter()
                .map(|step| format!("  {step}")),
        );
    }
    let listed = |names: Vec<&str>| {
        if names.is_empty() {
            "none".into()
        } else {
            names.join(", ")
        }
    };
    lines.extend([
        String::new(),
        format!(
            "eligible: {}",
            listed(report.eligible.iter().map(String::as_str).collect())
        ),
        format!(
            "active:   {}",
            listed(report.active.iter().map(String::as_str).collect())
        ),
        format!(
            "groups:   {}",
            listed(report.groups.iter().copied().collect())
        ),
    ]);
    lines.extend(report.access.iter().flat_map(access_lines));
    if report.mode == Mode::Permissive {
        lines.push(
            "The policy is permissive: this is only logged, and nothing is denied or granted."
                .into(),
        );
    }
    lines
}

fn circumstances(now: &Circumstances) -> String {
    let or_unknown = |value: Option<String>| value.unwrap_or("unknown".into());
    format!(
        "time {}, from {}, service {}, method {}, tty {}",
        or_unknown(now.time.map(|t| format!(
            "{} {}",
            words::day(t.weekday),
            words::clock(t.minute)
        ))),
        or_unknown(now.place.map(|place| place.to_string())),
        or_unknown(Some(now.services.join(" and ")).filter(|services| !services.is_empty())),
        or_unknown(now.method.map(|method| method.name().into())),
        or_unknown(now.tty.clone())
    )
}

/// Why a delegation opens no route.
fn why_unused(report: &Report, grant: &Delegated) -> Option<String> {
    let why = match (report.policy.roles.get(&grant.role), grant.standing_now) {
        (Some(role), _) if grant.is_in_force(role) => return None,
        (None, _) => "the policy has no such role".into(),
        (Some(role), _) if !role.delegable => "the role is not delegable".into(),
        (_, None) => "the delegator is suspended or no longer has the role".into(),
        (Some(role), Some(standing)) => format!(
            "the role takes {}, and the delegator's standing is {}",
            words::interval(role.interval),
            words::opinion(standing)
        ),
    };
    Some(format!(
        "The delegation of {} by {} does not count: {why}.",
        grant.role, grant.from
    ))
}

fn status(report: &Report, name: &str, status: &Status) -> &'static str {
    match status {
        Status::Active => "active",
        Status::Available if report.question.holdings.dropped.contains(name) => {
            "eligible, but dropped"
        }
        Status::Available => "eligible, and activated only by hand",
        Status::DynamicConflict(_) => "eligible, but not beside a role that is held",
        Status::StaticConflict(_) => "not eligible: a static rule is broken",
        Status::OutsideInterval => "not eligible: the trust is outside its interval",
        Status::NeedsProof(_) => "not eligible: it needs a recent proof",
        Status::NeedsApproval(_) => "not eligible: it needs a colleague's approval",
        Status::Withheld => "not eligible: withheld in these circumstances",
        Status::Suspended => "not eligible: the account is suspended",
    }
}

fn steps(report: &Report, name: &str, role: &RoleReport) -> Vec<String> {
    let clauses = &report.policy.roles[name];
    let mut steps = Vec::new();
    match clauses.clause(&report.question.circumstances) {
        Some(index) => steps.push(format!(
            "when clause {} applies ({})",
            index + 1,
            words::clause(&clauses.when[index])
        )),
        None if clauses.when.is_empty() => {}
        None => steps.push("no when clause applies".into()),
    }
    steps.extend((role.outcome.routes.iter()).flat_map(|way| route(report, name, way)));
    match &role.outcome.status {
        Status::StaticConflict(conflict) => {
            steps.extend(separation(report, conflict, "initial trust"))
        }
        Status::DynamicConflict(conflict) => steps.extend(separation(report, conflict, "trust")),
        Status::NeedsProof(within) => steps.push(format!(
            "takes a proof from the last {}, in this session",
            reason::duration(*within)
        )),
        Status::NeedsApproval(awaited) => {
            let rule = report.policy.roles[awaited].approval.as_ref();
            steps
                .extend(rule.map(|rule| format!("role {awaited} takes {}", words::approval(rule))));
        }
        _ => {}
    }
    steps.extend(role.remedy.as_deref().map(remedy));
    steps
}

fn ends(interval: TrustInterval) -> String {
    format!(
        "({}, {})",
        words::opinion(interval.low),
        words::opinion(interval.high)
    )
}

fn route(report: &Report, name: &str, route: &Route) -> Vec<String> {
    let how = match (&route.senior, &route.delegator) {
        (None, None) => "assigned".into(),
        (None, Some(from)) => format!("delegated by {from}"),
        (Some(senior), None) => format!("inherited through {senior}"),
        (Some(senior), Some(from)) => format!("inherited through {senior}, which {from} delegated"),
    };
    let Some(interval) = route.interval else {
        return vec![format!("{how}: withheld by a when clause")];
    };
    let found = match (
        interval.low.exceeds(report.trust),
        route.admits(report.trust),
    ) {
        (_, true) => "met",
        _ if interval.is_empty() => "nobody can meet that",
        (true, _) => "too low",
        (false, _) => "too high",
    };
    let mut lines = vec![format!(
        "{how}: takes {}; {found}",
        words::interval(interval)
    )];
    lines.extend(arithmetic(report, name, route).into_iter().flatten());
    lines
}

/// How a route's interval comes from those of its roles.
fn arithmetic(report: &Report, name: &str, route: &Route) -> Option<Vec<String>> {
    let in_force =
        |role: &str| report.policy.roles[role].interval_in(&report.question.circumstances);
    let top_role = route.senior.as_deref().unwrap_or(name);
    let (own, top) = (in_force(name)?, in_force(top_role)?);
    let semantics = report.semantics;
    let through = |top| match route.senior {
        Some(_) => semantics.inherited(top, own),
        None => top,
    };
    let (mut lines, mut senior) = (Vec::new(), top);
    if let Some(from) = &route.delegator {
        let grants = report.question.delegations.iter();
        let standing = (grants.filter(|grant| grant.role == top_role && grant.from == *from))
            .map(|grant| grant.standing_at_grant)
            .find(|standing| {
                Some(through(semantics.delegated(top, *standing))) == route.interval
            })?;
        let literal = top.recommended_by(standing);
        lines.push(format!(
            "  {} ⊗ {} = {}",
            words::opinion(standing),
            ends(top),
            ends(literal)
        ));
        senior = semantics.delegated(top, standing);
        if senior != literal {
            lines.push("  guarded: a role without an upper end keeps none".into());
        }
    }
    if route.senior.is_some() {
        let literal = senior.consensus(own);
        lines.push(format!("  {} ⊕ {}", ends(senior), ends(own)));
        lines.push(format!("    = {}", ends(literal)));
        if ends(through(senior)) != ends(literal) {
            lines.push(format!(
                "  guarded: its own interval must hold too ({})",
                words::interval(own)
            ));
        }
    }
    Some(lines)
}

fn separation(report: &Report, conflict: &Conflict, compared: &str) -> [String; 2] {
    let rules = (report.policy.separations.iter()).filter(|rule| rule.name == conflict.rule);
    let sensitivities = (rules.flat_map(|rule| &rule.roles))
        .filter(|(role, _)| conflict.roles.contains(role))
        .map(|(_, sensitivity)| words::opinion(*sensitivity));
    let sensitivities: Vec<String> = sensitivities.collect();
    let formula = match report.semantics {
        Semantics::Paper => sensitivities.join(" ∧ "),
        Semantics::Guarded => format!("¬(¬{})", sensitivities.join(" ∧ ¬")),
    };
    let (bar, found) = (words::opinion(conflict.bar), words::opinion(conflict.found));
    let (rule, roles) = (&conflict.rule, conflict.roles.join(" and "));
    [
        format!("rule {rule}: {roles} together take {compared} above {bar}; found {found}"),
        format!("  {formula} = {bar}"),
    ]
}

fn remedy(steps: &[Step]) -> String {
    let steps: Vec<String> = steps.iter().map(Step::to_string).collect();
    format!("smallest change: {}", steps.join(", then "))
}

fn access_lines(access: &Access) -> Vec<String> {
    let Access {
        service, request, ..
    } = access;
    let mut lines = match (&access.granted_by, &access.remedy) {
        (Some(role), _) => vec![format!("{service} {request}: allowed by role {role}")],
        (None, steps) => vec![
            format!("{service} {request}: refused, as no active role permits it"),
            match steps {
                Some(steps) => format!("  {}", remedy(steps)),
                None => "  smallest change: an admin gives the user a role that permits it".into(),
            },
        ],
    };
    if !access.gated {
        lines.push(format!(
            "  {service} is not gated, so only a program that asks `tarbac can` heeds this"
        ));
    } else if access.exempt {
        lines.push("  this user is exempt, and passes the gate whatever their roles".into());
    }
    lines
}
