//! How to get a role back. Estimates come from running the fold itself over days to come.

use std::collections::BTreeMap;

use tarbac_api::{Basis, PrincipalView};
use tarbac_model::trust::{Cause, Fact, Familiarity, SessionFacts};
use tarbac_model::{
    Decision, Method, Opinion, Place, ProofMethod, Question, RoleDecision, Status, decide, reason,
};

use crate::account::forecast::{DailyLogins, HORIZON_DAYS, takes_proofs};
use crate::output::page::{counted, listed};

/// What a proof now, and clean daily logins, would bring.
pub struct Forecast {
    /// For each role that trust keeps out.
    logins: BTreeMap<String, usize>,
    if_proved: Option<Decision>,
}

impl Forecast {
    pub fn of(view: &PrincipalView, decision: &Decision) -> Self {
        Self {
            logins: logins_until_trusted(view, decision),
            if_proved: view.if_proved().map(|proved| proved.decide()),
        }
    }

    /// `None` for a session whose like earns nothing, however often it returns.
    pub fn logins_to_go(&self, view: &PrincipalView, role: &str) -> Option<usize> {
        let earns = !(view.can_prove() && view.assessment.is_in_doubt());
        self.logins.get(role).copied().filter(|_| earns)
    }
}

fn logins_until_trusted(view: &PrincipalView, decision: &Decision) -> BTreeMap<String, usize> {
    let is_short = |role: &&str| decision.status(role) == Some(&Status::OutsideInterval);
    let mut awaited: Vec<&str> = decision.withheld().filter(is_short).collect();
    let session = SessionFacts {
        // No number of logins makes an unknown origin familiar: suppose an ordinary one.
        place: match view.facts.place {
            Place::Unknown => Place::Local,
            place => place,
        },
        method: view.facts.method,
        suspect: None,
    };
    let (mut days, mut found) = (DailyLogins::new(view, session), BTreeMap::new());
    // Suspect logins earn nothing, so the count starts once the suspicion is lifted.
    days.apply(Fact::PasswordChanged { suspect: false });
    for logins in 0..=HORIZON_DAYS {
        if awaited.is_empty() {
            break;
        }
        let lasts = |role: &str| (days.account.delegations(days.time)).any(|g| g.role == role);
        let mut delegations = view.delegations.clone();
        delegations.retain(|grant| lasts(&grant.role));
        let question = Question {
            trust: days.trust(),
            // Only the trust is forecast.
            proved_ago: Some(0),
            approved: view.policy.roles.keys().cloned().collect(),
            delegations: &delegations,
            ..view.question()
        };
        for role in decide(&view.policy, &question).eligible() {
            found.entry(role.to_owned()).or_insert(logins);
            awaited.retain(|awaited| *awaited != role);
        }
        days.next_day(Method::Publickey);
    }
    found.retain(|role, _| is_short(&role.as_str()));
    found
}

pub fn remedy(
    view: &PrincipalView,
    forecast: &Forecast,
    name: &str,
    outcome: &RoleDecision,
) -> Option<String> {
    let if_proved = forecast.if_proved.as_ref().and_then(|d| d.status(name));
    let prove = how_to_prove(view);
    let or_ask = |first: String| match reason::ask_a_colleague(view.policy.host.proof.as_ref()) {
        Some(ask) if an_approval_would_do(view, outcome) => format!("{first}; or {ask}"),
        _ => first,
    };
    match (&outcome.status, if_proved) {
        (Status::Active, _) => None,
        (Status::Available, _) => Some(format!("tarbac activate {name}")),
        (Status::NeedsApproval(awaited), _) => {
            Some(format!("tarbac request {awaited} --reason TEXT"))
        }
        (_, Some(Status::Active)) => Some(or_ask(prove.into())),
        (_, Some(Status::Available)) => {
            Some(or_ask(format!("{prove}, then tarbac activate {name}")))
        }
        (_, Some(Status::NeedsApproval(awaited))) => Some(format!(
            "{prove}, then tarbac request {awaited} --reason TEXT"
        )),
        (Status::Suspended, _) => Some(format!("ask an admin: tarbac trust resume {}", view.user)),
        (Status::Withheld, _) => Some(format!("see the conditions: tarbac explain {}", view.user)),
        (Status::StaticConflict(_), _) => Some("an admin must take one of these roles away".into()),
        (Status::DynamicConflict(conflict), _) | (_, Some(Status::DynamicConflict(conflict))) => {
            Some(format!(
                "first end every process that holds {}",
                listed(conflict.roles.iter().filter(|role| *role != name))
            ))
        }
        (Status::NeedsProof(_), None) => Some(how_to_enrol(view)),
        // A proof would lift the session above the role's interval.
        (Status::NeedsProof(_), Some(_)) => None,
        (Status::OutsideInterval, _) => {
            let elsewhere =
                reason::prove_elsewhere(&view.account, &view.policy.profile(&view.user));
            (elsewhere.filter(|_| an_approval_would_do(view, outcome)))
                .or_else(|| more_trust(view, forecast.logins.get(name).copied(), outcome))
                .map(or_ask)
        }
    }
}

/// It is the session's doubt that keeps the role out, and not the account's standing.
fn an_approval_would_do(view: &PrincipalView, outcome: &RoleDecision) -> bool {
    let found = &view.assessment;
    found.can_be_lifted()
        && outcome
            .routes
            .iter()
            .any(|route| route.admits(found.standing))
}

fn how_to_prove(view: &PrincipalView) -> &'static str {
    match (view.basis, &view.session) {
        // Off the record there is no session to keep a proof in.
        (Basis::OwnSession, None) => "log in, and there: tarbac prove",
        _ => "tarbac prove",
    }
}

fn may_enrol(view: &PrincipalView) -> bool {
    let has_code = (view.policy.host.proof.iter()).any(|p| p.methods.contains(&ProofMethod::Code));
    has_code && !view.can_prove()
}

/// For an account that cannot prove on this host.
pub fn how_to_enrol(view: &PrincipalView) -> String {
    let user = &view.user;
    match view.assessment.familiarity() {
        _ if view.can_prove() => "tarbac enrol on this host too".into(),
        _ if !may_enrol(view) => {
            format!("ask an admin for a factor, and to add {user} to pam_users")
        }
        Familiarity::Familiar | Familiarity::TwoMethods => "tarbac enrol".into(),
        _ => format!("tarbac enrol from a familiar origin, or ask an admin: tarbac enrol {user}"),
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
    let logins = logins.filter(|logins| *logins > 0);
    let enrol = match may_enrol(view) {
        true => "; after tarbac enrol at a familiar origin, a code will do anywhere",
        false => "",
    };
    let by_admin = format!("logins alone will not do; ask an admin: tarbac trust set {user} …");
    // A login with two methods is its own proof.
    if takes_proofs(view) && *found.familiarity() != Familiarity::TwoMethods {
        let days = |days| counted(days, "more day");
        return Some(logins.map(days).map_or(by_admin, |days| {
            format!("about {days} with a proof, or with a familiar origin and credential")
        }));
    }
    Some(match (found.familiarity(), logins.map(daily)) {
        (Familiarity::Suspect(_), Some(earned)) => {
            format!("{}; then {earned}", how_to_lift_suspicion(view))
        }
        (Familiarity::Suspect(_), None) => how_to_lift_suspicion(view),
        (Familiarity::Unfamiliar, earned) if admits(found.standing) => match earned {
            Some(earned) if view.facts.place != Place::Unknown => {
                format!("log in from a familiar origin, or {earned} from this one{enrol}")
            }
            _ => format!("log in from a familiar origin{enrol}"),
        },
        (_, Some(earned)) if found.after_misuse => {
            format!("{earned}, or ask an admin: tarbac trust clear {user}")
        }
        (_, Some(earned)) => earned,
        (_, None) => by_admin,
    })
}

/// The way out of a suspect session.
pub fn how_to_lift_suspicion(view: &PrincipalView) -> String {
    let on_peer = matches!(
        view.assessment.familiarity(),
        Familiarity::Suspect(Cause::OnPeer { .. })
    );
    if let Some(proved) = view.if_proved().filter(|_| view.assessment.is_suspect()) {
        let rest = proved
            .account
            .suspicion()
            .map(|_| ", then change the password");
        format!(
            "run tarbac prove in a login session{}",
            rest.unwrap_or_default()
        )
    } else if let Familiarity::Suspect(Cause::Denied { .. }) = view.assessment.familiarity() {
        format!(
            "ask an admin (tarbac trust clear {}), and log in again",
            view.user
        )
    } else if let Familiarity::Suspect(Cause::SuspectKey | Cause::Disowned { .. }) =
        view.assessment.familiarity()
    {
        format!(
            "log in another way, or ask an admin (tarbac trust approve {} ORIGIN|KEY) and log in again",
            view.user
        )
    } else if on_peer || view.account.suspicion().is_some() {
        format!(
            "change the password with passwd from a session that is not suspect, such as a key \
             login, or ask an admin (tarbac trust clear {}), and log in again. A change that is made \
             elsewhere, in a directory such as LDAP, is not seen and takes the admin",
            view.user
        )
    } else if view.facts.suspect == Some(Cause::SuspectSession) {
        "end the suspect session (tarbac sessions), and log in again".into()
    } else if view.facts.suspect == Some(Cause::Unrecorded) {
        "log in with a key or at the console, and have root run tarbac doctor".into()
    } else {
        "log in again".into()
    }
}
