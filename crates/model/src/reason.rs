//! Decisions in words: what was needed, what was found and what to do.

use crate::trust::{
    AccessRequest, Account, Approval, Assessment, Cause, Familiarity, Notice, Profile,
};
use crate::{
    Conflict, Credential, DAY, Decision, HOUR, MINUTE, Members, Opinion, Origin, Policy,
    ProofMethod, ProofPolicy, RoleDecision, Status, Time, TrustInterval,
};

#[allow(deprecated)]
pub use crate::deprecated::footing;

const UNITS: [(char, Time); 4] = [('d', DAY), ('h', HOUR), ('m', MINUTE), ('s', 1)];

/// A length of time, to the two largest units.
pub fn duration(seconds: Time) -> String {
    let mut units = UNITS.iter().skip_while(|(_, size)| seconds < *size);
    let Some((unit, size)) = units.next() else {
        return "0s".into();
    };
    let rest = (units.next()).map(|(unit, smaller)| (seconds % size / smaller, unit));
    match rest {
        Some((count @ 1.., smaller)) => format!("{}{unit}{count}{smaller}", seconds / size),
        _ => format!("{}{unit}", seconds / size),
    }
}

/// Trust to two decimals, rounded down so that 0.499 is not shown as meeting 0.50.
pub fn figure(trust: Opinion) -> String {
    let hundredths = (trust.t() * 100.0 + 1e-7) as u32;
    format!("{}.{:02}", hundredths / 100, hundredths % 100)
}

/// Why a session has the trust it has.
pub fn trust(assessment: &Assessment) -> String {
    let why = trust_without_approval(assessment);
    match assessment.lift() {
        Some(Approval { by, trust, .. }) => format!(
            "{why}; {} approved it, up to their own trust of {}",
            by.join(" and "),
            figure(*trust)
        ),
        None => why,
    }
}

fn trust_without_approval(assessment: &Assessment) -> String {
    let origin = assessment.origin;
    match assessment.familiarity() {
        Familiarity::Suspect(reason) => cause(reason),
        Familiarity::Unproven(doubts) => {
            let what = match (doubts.origin, doubts.credential) {
                (true, _) if origin == Origin::Unknown => {
                    "it has no login of known origin behind it".into()
                }
                (true, true) => format!("neither {origin} nor its credential is familiar"),
                (true, false) => format!("{origin} is not a familiar origin"),
                (false, _) => "its credential is not familiar".into(),
            };
            format!("{what}, and it has given no proof")
        }
        _ if assessment.after_misuse => {
            "wrong sudo or su passwords, or sudoers refusals, lowered the account's standing".into()
        }
        Familiarity::Unfamiliar if origin == Origin::Unknown => {
            "it has no login of known origin behind it".into()
        }
        Familiarity::Unfamiliar => format!("{origin} is not a familiar origin yet"),
        Familiarity::Familiar | Familiarity::TwoMethods | Familiarity::Proven => {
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
        Cause::Denied { by } => {
            format!("{by} denied a request from this origin with this credential")
        }
        Cause::SuspectKey => "its key first appeared while the account was under suspicion".into(),
        Cause::Disowned { by } => format!("{by} has disowned its origin or its key"),
        Cause::Unrecorded => {
            "a login, or wrong passwords before it, could not be recorded (tarbac doctor)".into()
        }
    }
}

/// Why a role is not active, beginning with "role NAME".
pub fn role(name: &str, outcome: &RoleDecision, assessment: &Assessment) -> String {
    let found = figure(assessment.trust);
    match &outcome.status {
        Status::Active => format!("role {name}, which is active"),
        Status::Available => format!("role {name}, which is not active: tarbac activate {name}"),
        Status::Suspended => format!("role {name}, but an admin has suspended this account"),
        Status::NeedsProof(within) => {
            format!(
                "role {name}, which needs a proof from the last {}",
                duration(*within)
            )
        }
        Status::NeedsApproval(awaited) => format!(
            "role {name}, which needs a colleague's approval: tarbac request {awaited} --reason TEXT"
        ),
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

/// The quickest way to a role that is withheld, where a proof alone will not bring it. `None` if
/// there is nothing to do, or [`role`] has said it.
pub fn remedy(
    user: &str,
    outcome: &RoleDecision,
    assessment: &Assessment,
    can_prove: bool,
    proof: Option<&ProofPolicy>,
) -> Option<String> {
    let may_enrol = !can_prove && proof.is_some_and(|p| p.methods.contains(&ProofMethod::Code));
    let enrol = if may_enrol {
        ", and run tarbac enrol there"
    } else {
        ""
    };
    let range = match outcome.status {
        Status::Suspended => return Some(format!("ask an admin for: tarbac trust resume {user}")),
        Status::NeedsProof(_) if may_enrol => return Some("run: tarbac enrol".into()),
        Status::OutsideInterval => nearest_interval(outcome, assessment.trust)?,
        _ => return None,
    };
    let standing_suffices = !range.low.exceeds(assessment.standing);
    let remedy = match assessment.familiarity() {
        Familiarity::Suspect(Cause::Denied { .. }) if standing_suffices => {
            format!("ask an admin for: tarbac trust clear {user}, and log in again")
        }
        Familiarity::Suspect(Cause::SuspectKey | Cause::Disowned { .. }) if standing_suffices => {
            format!(
                "log in another way, or ask an admin for: tarbac trust approve {user} ORIGIN|KEY"
            )
        }
        Familiarity::Suspect(_) if standing_suffices => format!(
            "log in with a key from a familiar origin and change the password with passwd; \
             if it was reset in a directory such as LDAP, or you have no key, ask an admin for: tarbac trust clear {user}"
        ),
        _ if standing_suffices => format!("log in from a familiar origin{enrol}"),
        _ if assessment.after_misuse => format!("ask an admin for: tarbac trust clear {user}"),
        _ => format!("ask a colleague for: tarbac trust vouch {user}"),
    };
    range.low.exceeds(assessment.trust).then_some(remedy)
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
        Status::Active | Status::Available | Status::NeedsProof(_) => 0.0,
        Status::NeedsApproval(_) => 0.001,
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

/// What a familiar session at this origin, with this credential, has to tell the user.
pub fn notices(account: &Account, at: Origin, credential: Option<&Credential>) -> Vec<String> {
    let elsewhere = (account.origin_notices().iter()).filter(|notice| notice.origin != at);
    let origins = Vec::from_iter(elsewhere.map(|notice| match notice.turned_familiar {
        true => format!("{} (now familiar)", notice.origin),
        false => notice.origin.to_string(),
    }));
    let origins = (!origins.is_empty()).then(|| {
        format!(
            "your account was used from a new origin: {}",
            origins.join(", ")
        )
    });
    let others = account.notices(credential).map(|notice| match notice {
        Notice::Enrolled { by } => format!("{by} has enrolled a new authenticator for you"),
        Notice::EnrolmentRemoved { by } => format!("{by} has removed your enrolment"),
        Notice::NewKey(key) => format!("your account was used with a new key: {key}"),
        Notice::WrongCodes => "someone who has your key or password has failed to prove".into(),
    });
    origins.into_iter().chain(others).collect()
}

/// How to ask a colleague, if the policy names any who may lift a doubt.
pub fn ask_a_colleague(proof: Option<&ProofPolicy>) -> Option<&'static str> {
    let has_approvers = proof.is_some_and(|proof| proof.approvers != Members::default());
    has_approvers.then_some("ask a colleague: tarbac request --reason TEXT")
}

/// For an account that has a factor on peers, and none here.
pub fn prove_elsewhere(account: &Account, profile: &Profile) -> Option<String> {
    let hosts = Vec::from_iter(account.enrolled_on().take(3)).join(" or ");
    (account.can_prove(profile) && account.proof_method(profile).is_none()).then(|| {
        format!("give a code on {hosts}, from the same origin with the same key or password, and log in here again")
    })
}

/// What a request asks for, to follow "asks for".
pub fn wish(request: &AccessRequest) -> String {
    let what = match (&request.role, &request.session) {
        (Some(role), _) => &format!("role {role}"),
        (None, Some(_)) => "trust in a session",
        (None, None) => "a held login",
    };
    format!("{what} for {}", duration(request.seconds))
}

/// What an approver has to know of a request. The asker's own words come last, marked as theirs.
pub fn particulars(request: &AccessRequest) -> Vec<String> {
    let with = match &request.credential {
        Some(Credential::Password) => " with the password".into(),
        Some(key) => format!(" with key {key}"),
        None => String::new(),
    };
    let mut lines = vec![format!("from {}{with}", request.place)];
    let kind = if request.suspect {
        "suspect"
    } else {
        "in doubt"
    };
    lines.extend(request.doubt.iter().map(|why| format!("{kind}: {why}")));
    if !request.reason.is_empty() {
        lines.push(format!("their reason: \"{}\"", request.reason));
    }
    lines
}
