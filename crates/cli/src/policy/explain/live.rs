//! The live decision: the host's own question, and how its trust came about.

use std::io::Write;

use tarbac_analysis::{Step, words};
use tarbac_api::{PrincipalQuery, PrincipalView};
use tarbac_host::Paths;
use tarbac_model::reason::{self, figure};
use tarbac_model::trust::Familiarity;
use tarbac_model::{Opinion, Origin, ProofMethod};

use super::args::Args;
use super::breakdown::TrustBreakdown;
use super::print::print;
use super::report::Report;
use crate::account::forecast::{DailyLogins, HORIZON_DAYS, takes_proofs};
use crate::output::Outcome;

pub fn run(args: &Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let query = PrincipalQuery {
        user: Some(args.user.clone()),
        place: args.from,
        method: args.method,
        key: args.key.clone(),
        service: None,
    };
    let view = tarbac_api::principal(&Paths::system(), query)?;
    let trust_if_proved = view.if_proved().map(|proved| proved.assessment.trust);
    let mut report = Report::new(
        &view.policy,
        view.question(),
        args.permission(),
        trust_if_proved,
    );
    if let Some(access) = &mut report.access {
        access.exempt = view.exempt;
    }
    let profile = view.policy.profile(&view.user);
    report.session = Some(TrustBreakdown {
        basis: view.basis,
        assessment: view.assessment.clone(),
        credential: view.proof.credential.clone(),
        key_is_listed: profile.lists_key(view.proof.credential.as_ref()),
        proof: crate::output::proof::json(&view),
        initial_trust: view.account.baseline().unwrap_or(profile.initial_trust),
        evidence: view.account.evidence(view.now, &profile),
        vouched_by: view.account.vouch(view.now).map(|vouch| vouch.by.clone()),
        fleet: crate::output::peers::json(&view),
        fleet_lines: crate::output::peers::lines(&view, crate::output::peers::Detail::Opinions),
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
    let proved = view.if_proved().filter(|_| assessment.is_in_doubt());
    match (assessment.familiarity(), assessment.origin) {
        _ if proved.is_some() => advice.extend(proved.map(|proved| {
            let trust = figure(proved.assessment.trust);
            format!("a proof, which brings {trust}; without one, such a login earns nothing")
        })),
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
    let has_code = (view.policy.host.proof.iter()).any(|p| p.methods.contains(&ProofMethod::Code));
    if has_code && *assessment.familiarity() == Familiarity::Unfamiliar {
        advice.push("a code, after tarbac enrol at a familiar origin".into());
    }
    if assessment.can_be_lifted() && assessment.lift().is_none() {
        let profile = view.policy.profile(user);
        advice.extend(reason::prove_elsewhere(&view.account, &profile));
        advice.extend(reason::ask_a_colleague(profile.proof).map(Into::into));
    }
    if assessment.after_misuse {
        advice.push(format!(
            "time, as bad evidence fades; or an admin's: tarbac trust clear {user}"
        ));
    }
    if let Some(goal) = goal {
        let t = words::number(goal.t());
        let each = if takes_proofs(view) {
            "proof"
        } else {
            "such login"
        };
        advice.extend(
            days_until(view, goal)
                .map(|days| format!("one {each} a day, which reaches {t} on day {days}")),
        );
        if goal.exceeds(assessment.standing) {
            advice.push(format!(
                "a colleague's vouch, or an admin: tarbac trust vouch|set {user}"
            ));
        }
    }
    advice
}

fn days_until(view: &PrincipalView, goal: Opinion) -> Option<usize> {
    let mut days = DailyLogins::new(view, view.facts.clone());
    (1..=HORIZON_DAYS).find(|_| {
        days.next_day(view.facts.method);
        days.trust().t() >= goal.t()
    })
}
