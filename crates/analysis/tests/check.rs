//! Each analysis finds its fault, and is silent without it.

use tarbac_analysis::{Account, Accounts, Direction, Group, Level, best_standing, changes, check};
use tarbac_model::trust::{self, Event, Fact, Login};
use tarbac_model::{Method, Place, Policy};

const ADMIN: &str = "[roles.admin]\nmembers = 'alice'\npermissions = { sudo = 'run', su = '*' }\n";

fn policy(body: &str) -> Policy {
    tarbac_policy::from_text(&format!("version = 1\n{body}")).unwrap()
}

fn host() -> Accounts {
    let users = [
        ("root", "root"),
        ("alice", "alice"),
        ("bob", "bob"),
        ("Bob", "bob"),
    ];
    let group = |name: &str, edit: fn(&mut Group)| {
        let mut group = Group {
            canonical: name.into(),
            ..Group::default()
        };
        edit(&mut group);
        (name.to_owned(), group)
    };
    let groups = [
        group("ops", |_| {}),
        group("staff", |group| group.members = ["bob".into()].into()),
        group("users", |group| group.primary_of = ["bob".into()].into()),
        group("locked", |group| group.has_password = true),
        group("managed", |group| {
            group.administrators = ["bob".into()].into()
        }),
    ];
    let account = |canonical: &str| Account {
        canonical: canonical.into(),
        is_root: canonical == "root",
    };
    Accounts {
        is_own_host: true,
        users: users
            .map(|(name, canonical)| (name.into(), account(canonical)))
            .into(),
        groups: groups.into(),
    }
}

fn codes(body: &str, accounts: &Accounts, level: Level) -> Vec<&'static str> {
    let found = check(&policy(body), accounts).into_iter();
    found.filter(|f| f.level == level).map(|f| f.code).collect()
}

#[test]
fn a_sound_policy_has_nothing_said_of_it() {
    assert_eq!(
        check(
            &policy(&format!("{ADMIN}groups = 'ops'\nmin_trust = 0.8")),
            &host()
        ),
        []
    );
}

#[test]
fn each_fault_is_found_alone() {
    let pair = "[roles.a]\nmembers = '%staff'\ninherits = 'b'\n[roles.b]\n";
    for (fault, code) in [
        ("groups = 'staff'", "role-group-has-members"),
        ("groups = 'users'", "role-group-is-primary"),
        ("groups = 'locked'", "role-group-has-password"),
        ("groups = 'managed'", "role-group-has-administrators"),
        (
            "groups = 'ops'\n[roles.a]\nmembers = '%ops'",
            "role-group-as-member",
        ),
        ("[roles.a]\nmembers = 'eve'\n[users.eve]", "unknown-user"),
        ("[roles.a]\nmembers = '%nobody'", "unknown-group"),
        ("[roles.a]\nmembers = 'Bob'", "non-canonical-name"),
        ("[users.bob]\ninitial_trust = 1", "rigid-initial-trust"),
        (
            "[roles.a]\nmembers = 'bob'\nmin_trust = 0.6\nmax_trust = 0.5",
            "empty-interval",
        ),
        (
            &format!("{pair}max_trust = 0.5\n[[roles.b.when]]\ndays = 'sat'\nmin_trust = 0.6"),
            "empty-interval",
        ),
        (
            "[roles.a]\nmembers = 'bob'\nmin_trust = 0.9\ninherits = 'b'\n[roles.b]\nmax_trust = 0.4",
            "empty-interval",
        ),
        (
            "[roles.a]\nmembers = 'bob'\nmin_trust = 0.99",
            "unreachable-bar",
        ),
        (&format!("{pair}min_trust = 0.99"), "unreachable-bar"),
        ("when = [{}, { days = 'sat' }]", "dead-clause"),
        (
            "[roles.a]\nmembers = 'bob'\nwhen = [{ withhold = true }]",
            "always-withheld",
        ),
        (
            "[roles.a]\nmembers = 'bob'\npermissions = { sudo = 'ALL' }",
            "unasked-permission",
        ),
        ("[host]\ngate = 'sshd'", "closed-gate"),
        (
            &format!(
                "{pair}[[separation]]\nname = 'r'\nkind = 'static'\nroles = {{ a = 0.6, b = 0.6 }}"
            ),
            "static-violation",
        ),
    ] {
        assert_eq!(
            codes(&format!("{ADMIN}{fault}"), &host(), Level::Finding),
            [code],
            "{fault}"
        );
    }
}

#[test]
fn what_may_be_meant_is_only_a_note() {
    for (body, code) in [
        ("groups = 'new'", "role-group-missing"),
        ("[roles.a]", "unused-role"),
        ("[users.bob]\ninitial_trust = 0.99", "rigid-initial-trust"),
        ("delegable = true", "semantics-differ"),
        (
            "inherits = 'a'\n[roles.a]\nmin_trust = 0.5",
            "semantics-differ",
        ),
        (
            "inherits = 'a'\n[roles.a]\n[[separation]]\nname = 'r'\nkind = 'dynamic'\nroles = { a = 0.6, admin = 0.6 }",
            "semantics-differ",
        ),
    ] {
        let found = check(&policy(&format!("{ADMIN}{body}")), &host());
        let found: Vec<_> = found.iter().map(|f| (f.level, f.code)).collect();
        assert_eq!(found, [(Level::Note, code)], "{body}");
    }
}

#[test]
fn another_hosts_names_need_not_exist_here() {
    let body = format!("{ADMIN}[roles.a]\nmembers = ['eve', '%wheel']");
    assert_eq!(
        codes(&body, &Accounts::default(), Level::Note),
        ["unknown-user", "unknown-group"]
    );
    assert!(codes(&body, &Accounts::default(), Level::Finding).is_empty());
}

#[test]
fn a_gate_is_closed_by_anything_that_keeps_everyone_from_its_roles() {
    let closed = |body: &str| codes(body, &host(), Level::Finding).contains(&"closed-gate");
    assert!(closed(&ADMIN.replace("alice", "root")));
    assert!(closed(&format!("{ADMIN}min_trust = 0.97")));
    assert!(closed(&format!("{ADMIN}when = [{{ withhold = true }}]")));
    assert!(closed(&format!(
        "host.mode = 'enforcing'\n{}",
        ADMIN.replace("alice", "%ops")
    )));
    assert!(!closed(&format!(
        "{ADMIN}min_trust = 0.97\n[users.alice]\ninitial_trust = 0.95"
    )));
    assert!(!closed(&format!(
        "{ADMIN}when = [{{ origins = 'local' }}, {{ withhold = true }}]"
    )));
    assert!(!closed(&ADMIN.replace(", su = '*'", "")));
    assert!(!closed("host.exempt = 'alice'"));
}

#[test]
fn the_best_standing_is_what_the_fold_reaches() {
    for settings in [
        "",
        "trust.good_half_life_days = 5",
        "users.u.initial_trust = [0.5, 0.3, 0.2]",
    ] {
        let policy = policy(settings);
        let (profile, mut account) = (policy.profile("u"), trust::Account::default());
        let best = best_standing(profile.initial_trust, &policy.trust).t();
        let mut reached = 0.0;
        for time in (0..2000).map(|n| n * (policy.trust.earning_hours * 3600.0) as i64) {
            let fact = Fact::Login(Login::new(Place::Local, Method::Publickey, "sshd"));
            account.apply(&Event { time, fact }, &profile);
            reached = account.standing(time, &profile).t().max(reached);
        }
        assert!(
            (reached - best).abs() < 1e-6,
            "{settings}: {reached} against {best}"
        );
    }
}

fn changed(old: &str, new: &str) -> Vec<String> {
    let found = changes(&policy(old), &policy(new), &host()).into_iter();
    found
        .map(|c| format!("{} {:?} {}", c.users.join(","), c.direction, c.what))
        .collect()
}

#[test]
fn a_new_member_gains_and_nobody_else_changes() {
    let role = |members| {
        format!(
            "[roles.a]\nmembers = {members}\ngroups = 'ops'\ninherits = 'b'\n[roles.b]\npermissions.sudo = 'run'"
        )
    };
    let gains = ["group ops", "permission sudo run", "role a", "role b"]
        .map(|what| format!("%staff,bob Gains {what}"));
    assert_eq!(
        changed(&role("['alice']"), &role("['alice', '%staff']")),
        gains
    );
    assert!(changed(ADMIN, ADMIN).is_empty());
}

#[test]
fn a_higher_bar_is_a_loss() {
    let found = changes(
        &policy(ADMIN),
        &policy(&format!("{ADMIN}min_trust = 0.5")),
        &host(),
    );
    assert_eq!(found.len(), 3);
    for change in found {
        assert_eq!(change.direction, Direction::Loses);
        assert_eq!(
            (change.before.unwrap(), change.after.unwrap()),
            ("any trust".into(), "trust 0.50 or more".into())
        );
    }
}

#[test]
fn widening_a_permission_loses_nothing() {
    assert_eq!(
        changed(&ADMIN.replace('*', "postgres"), ADMIN),
        ["alice Gains permission su *"]
    );
}

#[test]
fn no_edit_that_bears_on_access_goes_unreported() {
    let old = format!("{ADMIN}inherits = 'a'\n");
    for (edit, expected) in [
        (
            "activation = 'manual'",
            "alice Changes activation of role admin",
        ),
        (
            "when = [{ days = 'sat', withhold = true }]",
            "alice Changes when clauses of role admin",
        ),
        (
            "[host]\nexempt = ['root', 'bob']",
            "bob Gains exemption from the gates",
        ),
        ("[host]\nmode = 'enforcing'", " Changes mode"),
        ("[trust]\ntypos = 5", " Changes [trust]"),
        (
            "[users.bob]\ninitial_trust = 0.9",
            "bob Changes initial trust",
        ),
        (
            "[[separation]]\nname = 'r'\nkind = 'dynamic'\nroles = { a = 1, admin = 1 }",
            "alice Changes rule r",
        ),
    ] {
        assert_eq!(
            changed(
                &format!("{old}[roles.a]"),
                &format!("{old}{edit}\n[roles.a]")
            ),
            [expected]
        );
    }
}

#[test]
fn a_role_that_wants_a_proof_is_within_reach_and_pam_users_must_name_somebody() {
    let with = |proof| format!("{ADMIN}groups = 'ops'\nproof_within = '15m'\n[proof]\n{proof}");
    for sound in ["", "methods = 'pam'\npam_users = ['alice', '%staff']"] {
        assert_eq!(check(&policy(&with(sound.into())), &host()), []);
    }
    for (users, code) in [
        ("[]", "no-pam-users"),
        ("'eve'", "unknown-user"),
        ("'%nobody'", "unknown-group"),
        ("'Bob'", "non-canonical-name"),
        ("'%ops'", "role-group-as-member"),
    ] {
        let body = with(format!("methods = 'pam'\npam_users = {users}"));
        assert_eq!(codes(&body, &host(), Level::Finding), [code], "{users}");
    }
    let named = policy(&with(
        "methods = 'pam'\npam_users = ['eve', '%tokens']".into(),
    ));
    assert!(
        Accounts::users_in(&named).contains("eve")
            && Accounts::groups_in(&named).contains("tokens")
    );
}

#[test]
fn edits_to_proofs_and_keys_are_listed_as_changes() {
    let old = "[roles.a]\nmembers = ['alice', 'bob']\n";
    let key = format!("SHA256:{}", "A".repeat(43));
    let new = format!("{old}proof_within = '1h'\n[proof]\n[users.bob]\nfamiliar_keys = '{key}'");
    assert_eq!(
        changed(old, &new),
        [
            " Changes [proof]",
            "bob Changes familiar keys",
            "alice,bob Changes proof_within of role a"
        ]
    );
}

#[test]
fn an_approval_that_nobody_could_give_is_found() {
    let impossible = "approval-impossible";
    for (rule, expected) in [
        ("by = 'bob'", vec![]),
        ("by = ['alice', '%staff']", vec![]),
        ("by = '%users'", vec![]),
        ("by = '*', count = 3", vec![]),
        ("by = 'alice'", vec![impossible]),
        ("by = []", vec![impossible]),
        ("by = '%ops'", vec![impossible]),
        ("by = ['bob', '%staff'], count = 2", vec![impossible]),
        ("by = ['alice', 'bob'], count = 2", vec![impossible]),
        ("by = 'eve'", vec!["unknown-user", impossible]),
    ] {
        let body = format!("{ADMIN}approval = {{ {rule} }}");
        assert_eq!(codes(&body, &host(), Level::Finding), expected, "{rule}");
    }
    let body = format!("{ADMIN}[proof]\napprovers = '%ops'");
    assert_eq!(codes(&body, &host(), Level::Finding), [impossible]);
}
