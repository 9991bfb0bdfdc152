//! Whom enforcing would keep from root.

use anyhow::Context;
use tarbac_api::PrincipalQuery;
use tarbac_host::sessions::Sessions;
use tarbac_host::{Identity, Paths, SessionContext, State};
use tarbac_model::trust::Assessment;
use tarbac_model::{Decision, Policy, Status, reason};

use crate::system::admins::{self, Admins};
use crate::system::sudoers::Sudoers;

/// The person behind sudo or su. `None` when root itself logged in.
pub fn caller(paths: &Paths) -> anyhow::Result<Option<Identity>> {
    let sessions = Sessions(paths);
    let session = sessions.of_process(std::process::id())?;
    let number = |text: String| text.trim().parse::<u32>().ok();
    let uids = [
        std::env::var("SUDO_UID").ok().and_then(number),
        session.map(|session| session.uid),
        std::fs::read_to_string("/proc/self/loginuid")
            .ok()
            .and_then(number),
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
    let login = context
        .session
        .as_ref()
        .map(|session| session.service.clone());
    let at = match state.principal(who, context.at_service(gate.0)) {
        Ok(at) => at,
        Err(cause) => return Ok(Some(format!("your record cannot be read: {cause}"))),
    };
    let why = refusal(
        &at.policy,
        &at.decide(),
        &at.assessment,
        gate,
        login.as_deref(),
    );
    let hint = match login {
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
    let login = view
        .session
        .as_ref()
        .map(|session| session.service.as_str());
    let why = refusal(&view.policy, &view.decide(), &view.assessment, SUDO, login);
    Ok(why.filter(|_| !view.exempt))
}

/// A service and the request that is made of it.
type Gate<'a> = (&'a str, &'a str);
const SUDO: Gate = ("sudo", "run");
const SU: Gate = ("su", "root");

/// The way to root leads through the login's own gate, if it has one, and then through `gate`.
fn refusal(
    policy: &Policy,
    decision: &Decision,
    assessment: &Assessment,
    gate: Gate,
    login: Option<&str>,
) -> Option<String> {
    let passes = |(service, request): Gate, can_activate: bool| {
        let opens = |role: &String| {
            policy
                .roles
                .get(role)
                .is_some_and(|r| r.permits(service, request))
        };
        !policy.host.gates(service)
            || decision
                .roles
                .iter()
                .any(|(role, outcome)| match outcome.status {
                    Status::Active => opens(role),
                    Status::Available => can_activate && opens(role),
                    _ => false,
                })
    };
    let way = [((login.unwrap_or("sshd"), "login"), false), (gate, true)];
    let ((service, request), _) = way
        .into_iter()
        .find(|(gate, inside)| !passes(*gate, *inside))?;
    Some(reason::refusal(
        policy, decision, assessment, service, request,
    ))
}
