//! Reading: standpoints, histories and the access check.

use tarbac_api::{Basis, Caller, History, Request, Response, handle};
use tarbac_host::sessions::HoldKind;
use tarbac_host::{Claim, SessionContext, State};
use tarbac_model::trust::{Fact, Login};
use tarbac_model::{DAY, Method, Time};

use crate::support::*;

fn login(from: &str, method: Method) -> Fact {
    Fact::Login(Login::new(from.parse().unwrap(), method, "sshd"))
}

fn history(shell: &Shell, since: Option<Time>, limit: usize) -> History {
    let user = None;
    match shell.ask(Request::History { user, since, limit }) {
        Response::History(history) => history,
        other => panic!("{other:?}"),
    }
}

fn can(service: &str, request: &str) -> Request {
    Request::Can {
        service: service.into(),
        request: request.into(),
    }
}

#[test]
fn a_user_reads_nobody_elses_record() {
    let Some(host) = Host::with("") else { return };
    let (bob, user) = (host.login(BOB, HOME), || Some(ALICE.to_owned()));
    for request in [
        principal(Some(ALICE)),
        Request::Sessions { user: user() },
        Request::Delegations { user: user() },
        Request::History {
            user: user(),
            since: None,
            limit: 1,
        },
    ] {
        failed(bob.ask(request.clone()), "only root");
        done(host.root().ask(request));
    }
    assert!(bob.view_of(None).policy.users.is_empty());
}

#[test]
fn a_pid_that_belongs_to_another_user_lends_no_session() {
    let Some(host) = Host::with("") else { return };
    let (alice, uid) = (host.login(ALICE, HOME), identity(BOB).uid);
    for pid in [alice.caller.pid, 0] {
        let response = handle(&host.paths, Caller { uid, pid }, principal(None));
        failed(response, "cannot be found");
    }
}

#[test]
fn without_an_open_session_root_is_shown_a_login_like_the_last() {
    let Some(host) = Host::with("") else { return };
    host.happened(ALICE, DAY, login(HOME, Method::Password));
    host.happened(ALICE, 60, login(AWAY, Method::Publickey));
    let view = host.root().view_of(Some(ALICE));
    assert_eq!(view.basis, Basis::SupposedLogin);
    assert_eq!(view.facts.place.to_string(), AWAY);
    assert_eq!(view.facts.method, Method::Publickey);
}

#[test]
fn history_tells_a_run_of_failures_once_and_ends_at_the_present_standing() {
    let Some(host) = Host::with("") else { return };
    (1..=5).for_each(|day| host.happened(BOB, day * DAY, login(HOME, Method::Password)));
    for n in 0..12 {
        let place = format!("198.51.100.{}", n % 3).parse().unwrap();
        host.happened(BOB, 100 - n, Fact::Failure { place });
    }
    host.happened(BOB, 10, login(AWAY, Method::Password));
    let bob = host.login(BOB, HOME);
    let all = history(&bob, None, 100);
    let [.., run, guessed] = &all.entries[..] else {
        panic!("{all:?}");
    };
    assert_eq!((all.entries.len(), run.count, run.places), (7, 12, 3));
    assert!(guessed.assessment.as_ref().unwrap().is_suspect());
    let (first, last) = (all.curve[0].standing, all.curve[59].standing);
    assert!(last.t() > first.t() && (last.t() - host.standing(BOB)).abs() < 1e-4);

    let newest = history(&bob, None, 2);
    assert_eq!(
        (&newest.entries[..], newest.omitted),
        (&all.entries[5..], 5)
    );
    assert_eq!(history(&bob, Some(all.now - 200), 9).entries.len(), 2);
    for (since, entries) in [(Time::MIN, 7), (Time::MAX, 0)] {
        assert_eq!(history(&bob, Some(since), 9).entries.len(), entries);
    }
}

#[test]
fn an_account_made_anew_does_not_see_its_forerunners_history() {
    let Some(host) = Host::with("") else { return };
    host.happened(BOB, 20, login(HOME, Method::Password));
    host.happened(BOB, 10, Fact::Reset);
    let entries = history(&host.login(BOB, HOME), None, 9).entries;
    let facts: Vec<Fact> = entries.into_iter().map(|e| e.event.fact).collect();
    assert_eq!(facts, [Fact::Reset]);
}

#[test]
fn can_says_yes_to_one_side_of_a_user_scoped_rule_only_once_it_is_held() {
    let Some(host) = Host::with(
        r#"
        [roles.payer]
        members = ["daemon"]
        permissions = { bank = ["pay"] }
        [roles.auditor]
        members = ["daemon"]
        activation = "manual"
        [roles.reader]
        members = ["daemon"]
        permissions = { bank = ["read"] }
        [[separation]]
        name = "pay-or-audit"
        kind = "dynamic"
        scope = "user"
        roles = { payer = 1.0, auditor = 1.0 }
        "#,
    ) else {
        return;
    };
    let alice = host.login(ALICE, HOME);
    done(alice.ask(can("bank", "read")));
    refused(alice.ask(can("bank", "pay")), "tarbac activate payer");

    let (state, who) = (State::open(&host.paths).unwrap(), identity(ALICE));
    let context =
        SessionContext::of_process(&host.paths, alice.caller.pid, &who, state.now).unwrap();
    let mut principal = state.principal(&who, context).unwrap();
    (state.take_roles(&mut principal, &Claim::new(HoldKind::Login))).unwrap();
    done(alice.ask(can("bank", "pay")));
    refused(alice.ask(can("bank", "close")), "none is assigned");
}

#[test]
fn without_a_usable_policy_root_can_and_nobody_else() {
    let Some(host) = Host::with("[broken") else {
        return;
    };
    let allowed = Response::Allowed { role: None };
    assert_eq!(host.root().ask(can("sudo", "run")), allowed);
    failed(host.login(ALICE, HOME).ask(can("sudo", "run")), "policy");
}
