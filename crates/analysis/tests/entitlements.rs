//! How a role is held, and what counts as its use.

use tarbac_analysis::review::{Entitlement, Grant, Holder, How, UseKind};
use tarbac_model::trust::{Delegation, Event, Fact, Gate, Login};
use tarbac_model::{Method, Opinion, Place, Time};

const POLICY: &str = r#"
version = 1
[roles.operator]
members = ["ben", "%staff"]
groups = ["ops"]
permissions = { sudo = ["run"] }
[roles.admin]
members = ["ann", "ben"]
inherits = ["operator"]
[roles.builder]
members = ["ann"]
groups = ["docker"]
[roles.payer]
delegable = true
[roles.auditor]
members = ["cy"]
delegable = true
[[separation]]
name = "pay-or-audit"
kind = "static"
roles = { payer = 1, auditor = 1 }
"#;
const NOW: Time = 300;

/// For the period from 100 to 200.
fn review(holder: Holder, events: &[Event]) -> Vec<Entitlement> {
    let policy = tarbac_policy::from_text(POLICY).unwrap();
    holder.entitlements(&policy, events, &(100..=200), NOW)
}

fn user(user: &str) -> Holder<'_> {
    Holder {
        user,
        ..Holder::default()
    }
}

fn last_uses(found: &[Entitlement]) -> Vec<(&str, Option<(Time, UseKind)>)> {
    let last = |it: &Entitlement| it.usage.last.as_ref().map(|last| (last.time, last.kind));
    found.iter().map(|it| (&*it.role, last(it))).collect()
}

fn login(time: Time, active: &[&str]) -> Event {
    let fact = Fact::Login(Login {
        active: active.iter().map(|role| (*role).into()).collect(),
        ..Login::new(Place::Local, Method::Password, "login")
    });
    Event { time, fact }
}

fn sudo(time: Time, role: Option<&str>) -> Event {
    let fact = Fact::Gate(Gate {
        service: "sudo".into(),
        request: "run".into(),
        place: Place::Local,
        trust: Opinion::TRUST,
        role: role.map(Into::into),
        refusal: role.is_none().then(|| "no".into()),
        enforcing: true,
    });
    Event { time, fact }
}

fn lent(role: &str, to: &str, granted: Time, expires: Time) -> Grant {
    let delegation = Delegation {
        id: format!("{role}{granted}"),
        role: role.into(),
        from: "lender".into(),
        to: to.into(),
        standing: Opinion::TRUST,
        granted,
        expires,
        reason: String::new(),
    };
    Grant {
        delegation,
        revoked: None,
        in_force: expires > NOW,
    }
}

#[test]
fn every_way_in_which_a_role_is_held_is_listed() {
    let groups = ["staff".to_owned()];
    for (primary_group, how) in [(None, How::Group), (Some("staff"), How::PrimaryGroup)] {
        let found = review(
            Holder {
                groups: &groups,
                primary_group,
                ..user("ben")
            },
            &[],
        );
        let ways = found[1]
            .bases
            .iter()
            .map(|it| (it.how, it.through.as_deref()));
        let expected = [
            (How::Direct, None),
            (how, None),
            (How::Direct, Some("admin")),
        ];
        assert_eq!(Vec::from_iter(ways), expected);
    }
}

#[test]
fn a_login_is_use_only_of_a_role_that_opens_no_gate() {
    let events = [
        login(150, &["admin", "builder", "operator"]),
        sudo(160, None),
    ];
    let (found, at_login) = (review(user("ann"), &events), Some((150, UseKind::Login)));
    assert_eq!(
        last_uses(&found),
        [("admin", None), ("builder", at_login), ("operator", None)]
    );
    assert_eq!(found[2].usage.logins.count, 1);

    let exempt = review(
        Holder {
            is_exempt: true,
            ..user("ann")
        },
        &events,
    );
    assert_eq!(last_uses(&exempt)[2], ("operator", at_login));
}

#[test]
fn a_senior_is_used_by_its_junior_unless_the_junior_is_held_anyway() {
    let (events, at_gate) = ([sudo(150, Some("operator"))], Some((150, UseKind::Gate)));
    assert_eq!(
        last_uses(&review(user("ann"), &events))[0],
        ("admin", at_gate)
    );
    assert_eq!(
        last_uses(&review(user("ben"), &events)),
        [("admin", None), ("operator", at_gate)]
    );
}

#[test]
fn the_last_use_may_precede_the_period_but_not_follow_it() {
    let events = [50, 250].map(|time| sudo(time, Some("operator")));
    let found = review(user("ben"), &events);
    assert_eq!(
        last_uses(&found)[1],
        ("operator", Some((50, UseKind::Gate)))
    );
    assert_eq!(found[1].usage.gates.count, 0);
}

#[test]
fn a_role_that_was_taken_away_shows_if_the_period_saw_it() {
    let found = review(
        user("dee"),
        &[sudo(50, Some("admin")), sudo(150, Some("gone"))],
    );
    assert_eq!(last_uses(&found), [("gone", Some((150, UseKind::Gate)))]);
    assert!(!found[0].is_current && found[0].bases.is_empty());
}

#[test]
fn only_delegations_that_touch_the_period_count() {
    let revoked = Grant {
        revoked: Some(60),
        ..lent("payer", "dee", 50, 150)
    };
    let grants = [
        revoked,
        lent("payer", "dee", 250, 400),
        lent("auditor", "dee", 90, 110),
    ];
    let found = review(
        Holder {
            grants: &grants,
            ..user("dee")
        },
        &[],
    );
    assert_eq!(last_uses(&found), [("auditor", None)]);
    assert!(!found[0].is_current);
}

#[test]
fn separated_roles_conflict_only_if_held_at_the_same_time() {
    let in_turn = [
        lent("payer", "dee", 100, 120),
        lent("auditor", "dee", 130, 400),
    ];
    let found = review(
        Holder {
            grants: &in_turn,
            ..user("dee")
        },
        &[],
    );
    assert!(found.len() == 2 && found.iter().all(|it| it.overlaps.is_empty()));

    for (expires, blocks) in [(120, false), (400, true)] {
        let grants = [lent("payer", "cy", 100, expires)];
        let overlap = &review(
            Holder {
                grants: &grants,
                ..user("cy")
            },
            &[],
        )[0]
        .overlaps[0];
        assert_eq!(
            (&overlap.with[..], overlap.blocks),
            (&["payer".to_owned()][..], blocks)
        );
    }
}
