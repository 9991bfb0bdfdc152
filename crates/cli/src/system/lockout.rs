//! Whom enforcing would keep from root.

use anyhow::Context;
use tarbac_api::PrincipalQuery;
use tarbac_host::process::login_uid;
use tarbac_host::sessions::Sessions;
use tarbac_host::{Identity, Paths, Principal, SessionContext, State};
use tarbac_model::{Place, Status, reason};
use tarbac_setup::door;
use tarbac_setup::pam::Config;

use crate::system::admins::{self, Admins};
use crate::system::enrolment;
use crate::system::sudoers::Sudoers;

/// The person behind sudo or su. `None` when root itself logged in.
pub fn caller(paths: &Paths) -> anyhow::Result<Option<Identity>> {
    let sessions = Sessions(paths);
    let session = sessions.of_process(std::process::id())?;
    let number = |text: String| text.trim().parse::<u32>().ok();
    let uids = [
        std::env::var("SUDO_UID").ok().and_then(number),
        session.map(|session| session.uid),
        login_uid(std::process::id()),
    ];
    let is_a_user = |uid: &u32| *uid != 0 && *uid != u32::MAX;
    match uids.into_iter().flatten().find(is_a_user) {
        Some(uid) => Ok(Identity::by_uid(uid)?),
        None => Ok(None),
    }
}

/// A line for the caller, if they would be shut out, and one if every admin would.
pub fn warnings(state: &State) -> anyhow::Result<Vec<String>> {
    let admins = Admins::of(&Sudoers::of_host()?)?;
    let mut warnings = Vec::new();
    if let Some(who) = caller(&state.paths)? {
        let has_sudo =
            std::env::var_os("SUDO_UID").is_some() || admins.people.contains_key(&who.name);
        if let Some(why) = own_refusal(state, &who, has_sudo)? {
            warnings.push(format!("enforcing shuts you out, {}: {why}", who.name));
        }
    }
    let mut reasons = Vec::new();
    for name in admins.people.keys().filter(|name| admins::can_log_in(name)) {
        match refusal_of(state, name) {
            Ok(None) => return Ok(warnings),
            Ok(Some(why)) => reasons.push(format!("{name}: {why}")),
            Err(cause) => reasons.push(format!("{name}: {cause:#}")),
        }
    }
    if let Some(first) = reasons.first() {
        let count = reasons.len();
        warnings.push(format!(
            "enforcing shuts out every admin ({count}), such as {first}"
        ));
    }
    Ok(warnings)
}

fn own_refusal(state: &State, who: &Identity, has_sudo: bool) -> anyhow::Result<Option<String>> {
    if state.is_exempt(who) {
        return Ok(None);
    }
    let gate = if has_sudo { SUDO } else { SU };
    let context = SessionContext::of_process(&state.paths, std::process::id(), who, state.now)?;
    let at = match state.principal(who, context.at_service(gate.0)) {
        Ok(at) => at,
        Err(cause) => return Ok(Some(format!("your record cannot be read: {cause}"))),
    };
    let why = refusal(state, &at, gate);
    let hint = match at.context.session {
        Some(_) => "",
        None => ". This session is not on record, and a new login may have more trust",
    };
    Ok(why.map(|why| why + hint))
}

/// In their newest open session, or else at a login like their last.
fn refusal_of(state: &State, name: &str) -> anyhow::Result<Option<String>> {
    let query = PrincipalQuery {
        user: Some(name.into()),
        service: Some(SUDO.0.into()),
        ..PrincipalQuery::default()
    };
    let view = tarbac_api::principal(&state.paths, query).context("no decision can be made")?;
    if view.exempt {
        return Ok(None);
    }
    let who = Identity::by_uid(view.uid)?.context("the account is gone")?;
    let context = SessionContext {
        session: view.session,
        proof: view.proof,
        ..SessionContext::without_session(view.facts, Some(SUDO.0))
    };
    // A supposed login's trust is with what that login would earn.
    let at = Principal {
        assessment: view.assessment,
        ..state.principal(
            &Identity {
                name: view.user,
                ..who
            },
            context,
        )?
    };
    Ok(refusal(state, &at, SUDO))
}

/// A service and the request that is made of it.
type Gate<'a> = (&'a str, &'a str);
const SUDO: Gate = ("sudo", "run");
const SU: Gate = ("su", "root");

/// The way to root leads through the door, the login's own gate if it has one, and then `gate`.
/// A code is given wherever one is asked for.
fn refusal(state: &State, at: &Principal, gate: Gate) -> Option<String> {
    let profile = at.profile();
    let fault = enrolment::fault(&state.paths, &at.who, &at.account, &profile);
    let proved = (at.can_prove_here() && fault.is_none()).then(|| at.if_proved());
    let at_console = at.context.facts.place == Place::Local;
    let is_held = (profile.proof).is_some_and(|policy| {
        at.assessment
            .is_held(policy, at.account.can_prove(&profile), at_console)
    });
    let session = at.context.session.as_ref();
    let login = (session.map_or("sshd", |session| &session.service), "login");
    let inside = proved.as_ref().unwrap_or(at);
    let why = if is_held && proved.is_none() {
        format!(
            "such a login is held at the door: {}",
            reason::trust(&at.assessment)
        )
    } else {
        let is_asked = is_held && (at_console || has_door());
        let at_login = if is_asked { inside } else { at };
        refusal_at(at_login, login, false).or_else(|| refusal_at(inside, gate, true))?
    };
    Some(match fault {
        Some(fault) => format!("{why}. No proof can be checked: {fault}"),
        None => why,
    })
}

fn has_door() -> bool {
    Config::load().is_ok_and(|config| matches!(door::state(&config), Ok(door::State::Up(_))))
}

fn refusal_at(at: &Principal, (service, request): Gate, can_activate: bool) -> Option<String> {
    let (policy, decision) = (&at.policy, at.decide());
    let opens =
        |role: &String| (policy.roles.get(role)).is_some_and(|r| r.permits(service, request));
    let passes = decision
        .roles
        .iter()
        .any(|(role, outcome)| match outcome.status {
            Status::Active => opens(role),
            Status::Available => can_activate && opens(role),
            _ => false,
        });
    (policy.host.gates(service) && !passes)
        .then(|| reason::refusal(policy, &decision, &at.assessment, service, request))
}
