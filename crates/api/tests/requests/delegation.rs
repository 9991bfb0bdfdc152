//! Granting, suspending and revoking delegations.

use tarbac_api::{Amendment, Grant, Request, Response};
use tarbac_model::trust::{Change, Fact, ManualChange};
use tarbac_model::{DAY, HOUR, Time};

use crate::support::*;

const ROLES: &str = r#"
[roles.payer]
members = ["daemon"]
min_trust = 0.7
delegable = true
[roles.chief]
members = ["daemon"]
inherits = ["payer"]
delegable = true
[roles.personal]
members = ["daemon"]
[roles.auditor]
members = ["nobody"]
[[separation]]
name = "pay-or-audit"
kind = "static"
roles = { payer = 1.0, auditor = 1.0 }
"#;

fn lend_for(role: &str, to: &str, seconds: Time) -> Request {
    Request::Delegate {
        role: role.into(),
        to: to.into(),
        seconds,
        reason: String::new(),
    }
}

fn lend(role: &str, to: &str) -> Request {
    lend_for(role, to, HOUR)
}

fn revoke(id_or_role: &str, to: Option<&str>) -> Request {
    Request::Revoke {
        id_or_role: id_or_role.into(),
        from: None,
        to: to.map(String::from),
        reason: String::new(),
    }
}

fn grants(shell: &Shell) -> Vec<Grant> {
    match shell.ask(Request::Delegations { user: None }) {
        Response::Delegations(grants) => grants,
        other => panic!("{other:?}"),
    }
}

fn office() -> Option<Host> {
    Host::with(ROLES).inspect(|host| host.set(BOB, 0.8))
}

#[test]
fn a_grant_is_suspended_while_its_delegator_falls_short() {
    let Some(host) = office() else { return };
    let bob = host.login(BOB, HOME);
    done(host.login(ALICE, HOME).ask(lend("payer", BOB)));
    let state = || (bob.active().len(), grants(&bob)[0].in_force);
    assert_eq!(state(), (1, true));
    host.set(ALICE, 0.6);
    assert_eq!(state(), (0, false));
    host.set(ALICE, 0.75);
    assert_eq!(state(), (1, true));
    done(host.root().amend(ALICE, Amendment::Suspend));
    assert_eq!(state(), (0, false));
}

#[test]
fn a_delegate_does_not_see_how_the_delegator_stands_now() {
    let Some(host) = office() else { return };
    done(host.login(ALICE, HOME).ask(lend("payer", BOB)));
    host.set(ALICE, 0.75);
    let seen = |shell: Shell| shell.view_of(Some(BOB)).delegations[0].standing_now;
    assert_eq!(seen(host.root()).unwrap().t(), 0.75);
    assert_eq!(seen(host.login(BOB, HOME)).unwrap().t(), 0.9);
}

#[test]
fn a_delegation_and_its_juniors_cannot_be_passed_on() {
    let Some(host) = office() else { return };
    done(host.login(ALICE, HOME).ask(lend("chief", BOB)));
    let bob = host.login(BOB, HOME);
    assert_eq!(bob.active(), ["chief", "payer"]);
    refused(bob.ask(lend("chief", ALICE)), "passed on");
    refused(bob.ask(lend("payer", ALICE)), "passed on");
}

#[test]
fn only_a_delegable_role_of_ones_own_is_lent_and_only_from_a_trusted_session() {
    let Some(host) = office() else { return };
    let alice = host.login(ALICE, HOME);
    refused(alice.ask(lend("personal", BOB)), "delegable");
    refused(alice.ask(lend("auditor", BOB)), "not one of your roles");
    refused(alice.ask(lend("payer", ALICE)), "themselves");
    refused(host.su(BOB, ALICE).ask(lend("payer", BOB)), "themselves");
    refused(host.login(ALICE, AWAY).ask(lend("payer", BOB)), "has 0.63");
    refused(host.guessed_login(ALICE).ask(lend("chief", BOB)), "suspect");
    failed(alice.ask(lend("player", BOB)), "no such role");
    failed(alice.ask(lend("payer", "no one")), "no such user");
    for seconds in [-1, 0, 30 * DAY + 1, Time::MAX] {
        failed(alice.ask(lend_for("payer", BOB, seconds)), "30 days");
    }
    assert_eq!(grants(&host.root()), []);
}

#[test]
fn a_grant_may_not_break_a_static_rule_even_through_a_junior() {
    let Some(host) = office() else { return };
    let alice = host.login(ALICE, HOME);
    refused(alice.ask(lend("payer", CAROL)), "pay-or-audit");
    refused(alice.ask(lend("chief", CAROL)), "pay-or-audit");
    assert_eq!(host.login(CAROL, HOME).active(), ["auditor"]);
}

#[test]
fn delegating_again_renews_the_grant() {
    let Some(host) = office() else { return };
    let alice = host.login(ALICE, HOME);
    done(alice.ask(lend("payer", BOB)));
    done(alice.ask(lend_for("payer", BOB, DAY)));
    for shell in [alice, host.login(BOB, HOME), host.root()] {
        let [Grant { delegation, .. }] = &grants(&shell)[..] else {
            panic!("expected one grant");
        };
        assert_eq!(delegation.expires - delegation.granted, DAY);
    }
}

#[test]
fn a_user_has_at_most_sixteen_grants_open() {
    let role = |n| format!("[roles.r{n}]\nmembers = [\"daemon\"]\ndelegable = true\n");
    let roles: String = (0..17).map(role).collect();
    let Some(host) = Host::with(&roles) else {
        return;
    };
    let alice = host.login(ALICE, HOME);
    (0..16).for_each(|n| done(alice.ask(lend(&format!("r{n}"), BOB))));
    refused(alice.ask(lend("r16", BOB)), "16 grants");
    done(alice.ask(lend("r0", BOB)));
}

#[test]
fn either_party_or_root_revokes_and_nobody_else() {
    let Some(host) = office() else { return };
    let [alice, bob, carol] = [ALICE, BOB, CAROL].map(|user| host.login(user, HOME));
    for revoker in [&alice, &bob, &host.root()] {
        done(alice.ask(lend("payer", BOB)));
        let id = grants(&alice).remove(0).delegation.id;
        assert_eq!(grants(&carol), []);
        refused(carol.ask(revoke(&id, None)), "no delegation");
        refused(revoker.ask(revoke("payer", Some(CAROL))), "no delegation");
        assert_eq!(bob.active(), ["payer"]);
        done(revoker.ask(revoke(&id, None)));
        assert!(bob.active().is_empty() && grants(&alice).is_empty());
    }
}

#[test]
fn a_clock_that_is_set_back_revives_no_grant() {
    let Some(host) = office() else { return };
    let (alice, bob) = (host.login(ALICE, HOME), host.login(BOB, HOME));
    done(alice.ask(lend("payer", BOB)));
    let view = bob.view_of(None);
    let mut grant = view.account.delegations(0).next().unwrap().clone();
    done(alice.ask(revoke("payer", None)));
    for (id, ahead, active) in [("next year's", 365 * DAY, 0), ("today's", -365 * DAY, 1)] {
        (grant.id, grant.granted, grant.expires) =
            (id.into(), grant.granted + ahead, grant.expires + ahead);
        for user in [ALICE, BOB] {
            let (by, reason, change) =
                (ALICE.into(), String::new(), Change::Delegate(grant.clone()));
            host.happened(user, 0, Fact::Word(ManualChange { by, reason, change }));
        }
        assert_eq!(bob.active().len(), active, "{id}");
    }
}
