//! The live decision: the host's own question, and how its trust came about.

use std::io::Write;

use tarbac_analysis::{Step, words};
use tarbac_api::{PrincipalQuery, PrincipalView};
use tarbac_host::Paths;
use tarbac_model::trust::{Event, Fact, Familiarity, Login};
use tarbac_model::{DAY, Opinion, Origin};

use super::args::Args;
use super::breakdown::TrustBreakdown;
use super::print::print;
use super::report::Report;
use crate::output::Outcome;

const FORECAST_DAYS: i64 = 365;

pub fn run(args: &Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let query = PrincipalQuery {
        user: Some(args.user.clone()),
        place: args.from,
        method: args.method,
        service: None,
    };
    let view = tarbac_api::principal(&Paths::system(), query)?;
    let mut report = Report::new(&view.policy, view.question(), args.permission());
    if let Some(access) = &mut report.access {
        access.exempt = view.exempt;
    }
    let profile = view.policy.profile(&view.user);
    report.session = Some(TrustBreakdown {
        basis: view.basis,
        assessment: view.assessment.clone(),
        initial_trust: view.account.baseline().unwrap_or(profile.initial_trust),
        evidence: view.account.evidence(view.now, &profile),
        vouched_by: view.account.vouch(view.now).map(|vouch| vouch.by.clone()),
        fleet: crate::output::peers::json(&view),
        fleet_lines: crate::output::peers::lines(&view),
        advice: advice(&view, goal(&report)),
        broken_policy: view.broken_policy.clone(),
    });
    print(&report, args.json, out)
}

/// The trust that the service needs, or else the next that would bring a role.
fn goal(report: &Report) -> Option<Opinion> {
    let remedies: Vec<&Vec<Step>> = match &report.access {
        Some(access) => access.remedy.iter().collect(),
        None => report
            .roles
            .values()
            .flat_map(|role| &role.remedy)
            .collect(),
    };
    let goals = remedies
        .into_iter()
        .flatten()
        .filter_map(|step| match step {
            Step::RaiseTrust { trust } => Some(*trust),
            _ => None,
        });
    goals.min_by(|a, b| a.t().total_cmp(&b.t()))
}

fn advice(view: &PrincipalView, goal: Option<Opinion>) -> Vec<String> {
    let (user, assessment) = (&view.user, &view.assessment);
    let mut advice = Vec::new();
    match (assessment.familiarity(), assessment.origin) {
        (Familiarity::Suspect(_), _) => {
            return vec![format!(
                "a new login with a key; or one with a password, once that is changed \
                 from a trusted session or an admin has run: tarbac trust clear {user}"
            )];
        }
        (Familiarity::Unfamiliar, Origin::Unknown) => advice.push("a login from a familiar origin".into()),
        (Familiarity::Unfamiliar, origin) => advice.push(format!(
            "a login from a familiar origin; {origin} becomes one after clean logins on {} separate days",
            view.policy.trust.familiar_after_days
        )),
        _ => {}
    }
    if assessment.after_misuse {
        advice.push(format!(
            "time, as bad evidence fades; or an admin's: tarbac trust clear {user}"
        ));
    }
    if let Some(goal) = goal {
        let t = words::number(goal.t());
        advice.extend(
            days_until(view, goal)
                .map(|days| format!("one such login a day, which reaches {t} on day {days}")),
        );
        if goal.exceeds(assessment.standing) {
            advice.push(format!(
                "a colleague's vouch, or an admin: tarbac trust vouch|set {user}"
            ));
        }
    }
    advice
}

/// Runs the fold ahead on a copy of the account.
fn days_until(view: &PrincipalView, goal: Opinion) -> Option<i64> {
    let (mut account, profile) = (view.account.clone(), view.policy.profile(&view.user));
    let login = Login::new(view.facts.place, view.facts.method, "");
    (1..=FORECAST_DAYS).find(|day| {
        let (time, fact) = (view.now + day * DAY, Fact::Login(login.clone()));
        account.apply(&Event { time, fact }, &profile);
        account.assess(&view.facts, time, &profile).trust.t() >= goal.t()
    })
}
