//! Holding a login, and telling its owner the way in.

use tarbac_host::sessions::door;
use tarbac_host::{EvaluatedLogin, Identity, State, log};
use tarbac_model::trust::{Fact, Login};
use tarbac_model::{Method, reason};

use super::{ask, can_ask, follows};
use crate::arrival::{self, Stage};
use crate::call::{Access, Call};
use crate::{auth, ffi};

/// Where PAM can ask, it asks there and then. A fault admits the login, which then gets no roles.
pub fn check_account(call: &Call, state: &State) -> Access {
    let may_hold = state.policy.host().proof.is_some() && state.is_enforcing() && can_ask(call);
    let Some(who) = may_hold.then(|| call.user().ok()).flatten().flatten() else {
        return Access::Allowed;
    };
    let at_console = !call.memory.get().at_door;
    let login = arrival::evaluate(call, state, &who, Stage::Account).ok();
    let Some(login) = login.filter(|login| state.holds(login, at_console)) else {
        return Access::Allowed;
    };
    if login.can_prove_here() {
        call.inform(&format!("tarbac: {}", why(&login)));
    }
    match ask(call, state, &login) {
        Ok(true) => return Access::Allowed,
        // A key may follow, and the two are a proof. The session line holds the login otherwise.
        Ok(false) if !at_console && follows(call) => return Access::Allowed,
        Ok(false) => {}
        Err(cause) => log::error(&cause.to_string()),
    }
    hold(call, state, &login)
}

/// Only the door's own line can refuse a session.
pub fn check_session(call: &Call, state: &State, login: &EvaluatedLogin) -> Access {
    if call.door.is_none() {
        return Access::Allowed;
    }
    let arrived = &login.evaluation.login;
    if arrived.proved {
        door::has_returned(&call.paths, login.who.uid, arrived.place.origin());
    }
    if !state.holds(login, false) {
        return Access::Allowed;
    }
    if !state.is_enforcing() {
        log_held(state, login, "would-hold");
        return Access::Allowed;
    }
    hold(call, state, login);
    if login.can_prove_here() {
        // Where a password serves, the door asks a login that it holds without being told.
        if !arrived.method.is_guessable() {
            expect_return(call, state, &login.who, arrived);
        }
        invite_back(call, &login.who, arrived);
    }
    Access::Denied
}

fn hold(call: &Call, state: &State, login: &EvaluatedLogin) -> Access {
    let (who, fact) = (&login.who, Fact::Held(login.evaluation.login.clone()));
    if let Err(cause) = state
        .report(who, fact)
        .and(auth::forgive_typos(state, login))
    {
        log::error(&cause.to_string());
    }
    log_held(state, login, "held");
    call.explain_refusal(&format!("tarbac: {}", why(login)));
    match state.request_for_held(login) {
        Ok(Some(id)) => call.explain_refusal(&format!(
            "tarbac: it has made request {id}; an approver lets it in with: tarbac approve {id}"
        )),
        Ok(None) => {}
        Err(cause) => log::error(&cause.to_string()),
    }
    if let Some(elsewhere) = login.prove_elsewhere() {
        call.explain_refusal(&format!("tarbac: to prove that it is you, {elsewhere}"));
    } else if !login.can_prove() {
        let user = &who.name;
        call.explain_refusal(&format!(
            "tarbac: to get in, ask an admin for: tarbac trust clear {user}"
        ));
    }
    Access::Denied
}

fn why(login: &EvaluatedLogin) -> String {
    format!(
        "this login is held: {}",
        reason::trust(&login.evaluation.session)
    )
}

/// Has the door ask the next login from there.
pub fn expect_return(call: &Call, state: &State, who: &Identity, login: &Login) {
    if let Err(cause) = door::expect_return(&call.paths, who.uid, login.place.origin(), state.now) {
        log::error(&cause.to_string());
    }
}

/// Gives the command for a stock OpenSSH client.
pub fn invite_back(call: &Call, who: &Identity, login: &Login) {
    let methods = match login.method {
        Method::Publickey => "publickey",
        Method::Multiple => "publickey,password",
        Method::Other => "gssapi-with-mic,hostbased",
        Method::Password | Method::KeyboardInteractive | Method::Unknown => "password",
    };
    let connection = ffi::environment(call.pamh, c"SSH_CONNECTION").unwrap_or_default();
    let mut server = connection.split(' ').skip(2);
    let (host, port) = (
        server.next().unwrap_or("HOST"),
        server.next().filter(|port| *port != "22"),
    );
    let port = port.map(|port| format!(" -p {port}")).unwrap_or_default();
    // One prompt, because each further try of the step counts against sshd's MaxAuthTries.
    call.explain_refusal(&format!(
        "tarbac: to prove that it is you, run: ssh -o PreferredAuthentications=keyboard-interactive,{methods} \
         -o NumberOfPasswordPrompts=1{port} {}@{host}",
        who.name
    ));
}

fn log_held(state: &State, login: &EvaluatedLogin, result: &str) {
    let (arrived, proof) = (&login.evaluation.login, &login.evaluation.proof);
    let credential = proof.credential.as_ref().map(ToString::to_string);
    log::warning(&log::fields(&[
        ("event", "door"),
        ("result", result),
        ("user", &login.who.name),
        ("service", &arrived.service),
        ("from", &arrived.place.to_string()),
        ("method", arrived.method.name()),
        ("credential", &credential.unwrap_or_default()),
        ("mode", state.mode_name()),
        ("reason", &reason::trust(&login.evaluation.session)),
    ]));
}
