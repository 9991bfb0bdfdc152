//! How to get a role back. Estimates come from running the fold itself over days to come.

use std::collections::BTreeMap;

use tarbac_api::PrincipalView;
use tarbac_model::trust::{Cause, Event, Fact, Familiarity, Login, SessionFacts};
use tarbac_model::{
    DAY, Decision, Method, Opinion, Place, Question, RoleDecision, Status, decide, reason,
};

use crate::output::page::{counted, listed};

const HORIZON_DAYS: usize = 365;

/// For each role that trust keeps out: how many clean daily logins from here would bring it.
pub struct Forecast(BTreeMap<String, usize>);

impl Forecast {
    pub fn of(view: &PrincipalView, decision: &Decision) -> Self {
        let is_short = |role: &&str| decision.status(role) == Some(&Status::OutsideInterval);
        let mut awaited: Vec<&str> = decision.withheld().filter(is_short).collect();
        let profile = view.policy.profile(&view.user);
        let (mut account, mut found) = (view.account.clone(), BTreeMap::new());
        // Suspect logins earn nothing, so the count starts once the suspicion is lifted.
        let (mut time, fact) = (view.now, Fact::PasswordChanged { suspect: false });
        account.apply(&Event { time, fact }, &profile);
        let session = SessionFacts {
            // No number of logins makes an unknown origin familiar: suppose an ordinary one.
            place: match view.facts.place {
                Place::Unknown => Place::Local,
                place => place,
            },
            method: view.facts.method,
            suspect: None,
        };
        for logins in 0..=HORIZON_DAYS {
            if awaited.is_empty() {
                break;
            }
            let lasts = |role: &str| account.delegations(time).any(|grant| grant.role == role);
            let mut delegations = view.delegations.clone();
            delegations.retain(|grant| lasts(&grant.role));
            let question = Question {
                trust: account.assess(&session, time, &profile).trust,
                delegations: &delegations,
                ..view.question()
            };
            for role in decide(&view.policy, &question).eligible() {
                found.entry(role.to_owned()).or_insert(logins);
                awaited.retain(|awaited| *awaited != role);
            }
            time = time.saturating_add(DAY);
            let fact = Fact::Login(Login::new(session.place, Method::Publickey, ""));
            account.apply(&Event { time, fact }, &profile);
        }
        found.retain(|role, _| is_short(&role.as_str()));
        Self(found)
    }

    pub fn logins_to_go(&self, role: &str) -> Option<usize> {
        self.0.get(role).copied()
    }
}

pub fn remedy(
    view: &PrincipalView,
    forecast: &Forecast,
    name: &str,
    outcome: &RoleDecision,
) -> Option<String> {
    match &outcome.status {
        Status::Active => None,
        Status::Available => Some(format!("tarbac activate {name}")),
        Status::Suspended => Some(format!("ask an admin: tarbac trust resume {}", view.user)),
        Status::NeedsProof(_) => Some("tarbac prove".into()),
        Status::Withheld => Some(format!("see the conditions: tarbac explain {}", view.user)),
        Status::StaticConflict(_) => Some("an admin must take one of these roles away".into()),
        Status::DynamicConflict(conflict) => Some(format!(
            "first end every process that holds {}",
            listed(conflict.roles.iter().filter(|role| *role != name))
        )),
        Status::OutsideInterval => more_trust(view, forecast.logins_to_go(name), outcome),
    }
}

fn more_trust(
    view: &PrincipalView,
    logins: Option<usize>,
    outcome: &RoleDecision,
) -> Option<String> {
    let (user, found) = (&view.user, &view.assessment);
    // A role that has been outgrown is not coming back.
    reason::nearest_interval(outcome, found.trust).filter(|r| r.low.exceeds(found.trust))?;
    let admits = |trust: Opinion| outcome.routes.iter().any(|route| route.admits(trust));
    let daily = |logins| format!("about {}", counted(logins, "more daily login"));
    let earned = logins.filter(|logins| *logins > 0).map(daily);
    Some(match (found.familiarity(), earned) {
        (Familiarity::Suspect(_), Some(earned)) => {
            format!("{}; then {earned}", how_to_lift_suspicion(view))
        }
        (Familiarity::Suspect(_), None) => how_to_lift_suspicion(view),
        (Familiarity::Unfamiliar, earned) if admits(found.standing) => match earned {
            Some(earned) if view.facts.place != Place::Unknown => {
                format!("log in from a familiar origin, or {earned} from this one")
            }
            _ => "log in from a familiar origin".into(),
        },
        (_, Some(earned)) if found.after_misuse => {
            format!("{earned}, or ask an admin: tarbac trust clear {user}")
        }
        (_, Some(earned)) => earned,
        (_, None) => format!("logins alone will not do; ask an admin: tarbac trust set {user} …"),
    })
}

/// The way out of a suspect session.
pub fn how_to_lift_suspicion(view: &PrincipalView) -> String {
    let on_peer = matches!(
        view.assessment.familiarity(),
        Familiarity::Suspect(Cause::OnPeer { .. })
    );
    if on_peer || view.account.suspicion().is_some() {
        format!(
            "change the password from a session that is not suspect, such as a key login, \
             or ask an admin (tarbac trust clear {}), and log in again",
            view.user
        )
    } else if view.facts.suspect == Some(Cause::SuspectSession) {
        "end the suspect session (tarbac sessions), and log in again".into()
    } else {
        "log in again".into()
    }
}
