//! Proofs and keys, as requests show and change them.

use tarbac_api::{Amendment, HistoryEntry, KeyAmendment, PrincipalQuery, Request, Response};
use tarbac_host::sessions::Sessions;
use tarbac_host::{Failures, SessionContext, State};
use tarbac_model::trust::{Enrolment, Evaluation, Fact, Factor, Familiarity, Login};
use tarbac_model::{Credential, HOUR, Key, Method};

use crate::support::*;
use KeyAmendment::{Approve, Forget};

const ROLES: &str = r#"
[roles.operator]
members = "*"
min_trust = 0.5
permissions = { nginx = "reload" }
[roles.vault]
members = "*"
min_trust = 0.5
activation = "manual"
permissions = { vault = "open" }
[roles.signer]
members = "*"
proof_within = "15m"
permissions = { release = "sign" }
"#;

fn fingerprint(letter: &str) -> String {
    format!("SHA256:{}", letter.repeat(43))
}

fn key(letter: &str) -> Credential {
    Credential::Key(fingerprint(letter))
}

/// Alice has enrolled with key A. The policy lists key L, and the authority C.
fn enrolled() -> Option<Host> {
    let (listed, authority) = (fingerprint("L"), fingerprint("C"));
    let host = Host::with(&format!(
        "familiar_keys = '{listed}'\n[proof]\ncertificate_authorities = '{authority}'{ROLES}"
    ))?;
    let enrolment = Enrolment {
        id: Some("1".into()),
        by: "root".into(),
        authorized_keys: vec![fingerprint("A")],
    };
    host.happened(ALICE, HOUR, Fact::Enrolment(enrolment));
    Some(host)
}

/// As the module evaluates a login of Alice's with this key.
fn evaluate(host: &Host, from: &str, letter: &str) -> Evaluation {
    let login = Login {
        key: Some(Key::plain(fingerprint(letter))),
        ..Login::new(from.parse().unwrap(), Method::Publickey, "sshd")
    };
    let state = State::open(&host.paths).unwrap();
    let evaluated = state.evaluate_login(&identity(ALICE), &login, Failures::AgainstAnyAccount);
    evaluated.unwrap().evaluation
}

fn log_in<'a>(host: &'a Host, from: &str, letter: &str) -> Shell<'a> {
    let evaluation = evaluate(host, from, letter);
    host.happened(ALICE, 0, Fact::Login(evaluation.login));
    let shell = host.open(ALICE, ALICE, evaluation.facts, &evaluation.proof);
    let sessions = Sessions(&host.paths);
    let session = sessions.of_process(shell.caller.pid).unwrap().unwrap();
    sessions.list_under(session.uid, &session).unwrap();
    shell
}

fn prove(host: &Host, shell: &Shell) {
    let (state, who) = (State::open(&host.paths).unwrap(), identity(ALICE));
    let context = SessionContext::of_process(&host.paths, shell.caller.pid, &who, state.now);
    let principal = state.principal(&who, context.unwrap()).unwrap();
    state.record_proof(&principal, Factor::Code).unwrap();
}

fn can(shell: &Shell, service: &str, request: &str) -> Response {
    shell.ask(Request::Can {
        service: service.into(),
        request: request.into(),
    })
}

fn amend(shell: &Shell, amendment: KeyAmendment, key: Credential) -> Response {
    shell.ask(Request::TrustKey {
        user: ALICE.into(),
        amendment,
        key,
        reason: String::new(),
    })
}

fn history(host: &Host) -> Vec<HistoryEntry> {
    let (user, since, limit) = (Some(ALICE.into()), None, 100);
    match host.root().ask(Request::History { user, since, limit }) {
        Response::History(history) => history.entries,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_view_foresees_what_a_proof_brings() {
    let Some(host) = enrolled() else { return };
    let (alice, other) = (log_in(&host, AWAY, "A"), log_in(&host, AWAY, "B"));
    let before = alice.view_of(None);
    assert_eq!(before.proof.credential, Some(key("A")));
    assert!(before.can_prove() && before.proven_until().is_none() && alice.active().is_empty());
    let foreseen = before.if_proved().unwrap();

    prove(&host, &alice);
    let after = alice.view_of(None);
    assert_eq!(alice.active(), ["operator", "signer"]);
    assert!(foreseen.decide().active().eq(after.decide().active()));
    assert!((foreseen.assessment.trust.t() - after.assessment.trust.t()).abs() < 1e-4);
    assert_eq!(
        after.proven_until(),
        Some(after.proof.proved.unwrap() + 12 * HOUR)
    );
    assert_eq!(
        log_in(&host, AWAY, "A").view_of(None).proven_until(),
        after.proven_until()
    );
    assert!(host.login(BOB, AWAY).view_of(None).if_proved().is_none());

    let Response::Sessions(sessions) = other.ask(Request::Sessions { user: None }) else {
        panic!()
    };
    let proven = sessions.iter().filter(|it| it.proof.time().is_some());
    assert_eq!(Vec::from_iter(proven.map(|it| &it.proof)), [&after.proof]);
    let own = sessions.iter().find(|it| it.current).unwrap();
    assert!(matches!(
        own.assessment.familiarity(),
        Familiarity::Unproven(_)
    ));
}

#[test]
fn a_refusal_names_a_proof_only_where_that_would_do() {
    let Some(host) = enrolled() else { return };
    let alice = log_in(&host, AWAY, "A");
    refused(
        can(&alice, "nginx", "reload"),
        "no proof. Run: tarbac prove",
    );
    refused(can(&alice, "vault", "open"), ". Run: tarbac activate vault");
    refused(
        can(&log_in(&host, HOME, "A"), "release", "sign"),
        "15m. Run: tarbac prove",
    );
    refused(
        can(&host.off_record(ALICE), "nginx", "reload"),
        "Log in, and run there",
    );
    refused(
        can(&host.login(BOB, HOME), "release", "sign"),
        "run: tarbac enrol",
    );
    let unassigned = "nginx stop needs a role that permits it, and none is assigned to you";
    assert_eq!(
        can(&alice, "nginx", "stop"),
        Response::Refused(unassigned.into())
    );

    host.set(ALICE, 0.0);
    refused(
        can(&alice, "nginx", "reload"),
        "no proof. To get the role, ask a colleague",
    );
    host.set(ALICE, 0.9);
    prove(&host, &alice);
    done(can(&alice, "nginx", "reload"));
}

#[test]
fn a_supposed_login_may_name_its_key() {
    let Some(host) = enrolled() else { return };
    let alice = host.login(ALICE, HOME);
    let suppose = |from: &str, key, method| {
        alice.ask(Request::Standpoint(PrincipalQuery {
            place: from.parse().ok(),
            key: Some(key),
            method,
            ..PrincipalQuery::default()
        }))
    };
    for (from, letter, is_trusted) in [
        (HOME, "A", true),
        (HOME, "B", false),
        (AWAY, "A", false),
        (AWAY, "L", true),
    ] {
        let Response::Standpoint(view) = suppose(from, key(letter), None) else {
            panic!()
        };
        assert_eq!(
            view.assessment.trust.t() > 0.5,
            is_trusted,
            "{from} {letter}"
        );
    }
    failed(
        suppose(HOME, key("A"), Some(Method::Password)),
        "has no key",
    );
}

#[test]
fn only_root_approves_a_key_and_only_a_well_formed_one() {
    let Some(host) = enrolled() else { return };
    let (alice, root) = (log_in(&host, HOME, "B"), host.root());
    failed(
        amend(&log_in(&host, HOME, "A"), Approve, key("B")),
        "only root",
    );
    assert!(alice.active().is_empty());
    done(amend(&root, Approve, key("B")));
    assert_eq!(alice.active(), ["operator"]);

    for malformed in [Credential::Password, Credential::Key("SHA256:abc".into())] {
        failed(amend(&root, Approve, malformed.clone()), "ssh-keygen -l");
        failed(amend(&root, Forget, malformed), "ssh-keygen -l");
    }
    let signed_by = |letter| {
        format!("{} ann at work", fingerprint(letter))
            .parse()
            .unwrap()
    };
    failed(
        amend(&root, Approve, signed_by("D")),
        "certificate_authorities",
    );
    done(amend(&root, Approve, signed_by("C")));
    done(amend(&root, Forget, signed_by("C")));
}

#[test]
fn a_user_forgets_a_key_only_from_a_familiar_or_proven_session() {
    let Some(host) = enrolled() else { return };
    let away = log_in(&host, AWAY, "B");
    failed(amend(&host.login(BOB, HOME), Forget, key("A")), "only root");
    refused(amend(&away, Forget, key("A")), "tarbac prove");
    refused(
        amend(&host.guessed_login(ALICE), Forget, key("A")),
        "suspect",
    );
    prove(&host, &away);
    refused(amend(&away, Forget, key("L")), "familiar_keys");
    done(amend(&away, Forget, key("A")));
    refused(amend(&away, Forget, key("A")), "not among");
    done(away.amend(ALICE, Amendment::Forget(AWAY.parse().unwrap())));
    assert!(log_in(&host, HOME, "A").active().is_empty());
}

#[test]
fn held_logins_and_wrong_codes_that_take_turns_are_one_entry_each() {
    let Some(host) = enrolled() else { return };
    let knock = |from: &str, letter, ago: i64| {
        let place = from.parse().unwrap();
        host.happened(
            ALICE,
            2 * ago + 1,
            Fact::WrongCode {
                place,
                session: None,
            },
        );
        host.happened(
            ALICE,
            2 * ago,
            Fact::Held(evaluate(&host, from, letter).login),
        );
    };
    (500..520).rev().for_each(|ago| knock(AWAY, "A", ago));
    knock("203.0.113.7", "A", 400);
    knock(AWAY, "B", 300);
    host.happened(ALICE, 500, Fact::Login(evaluate(&host, HOME, "A").login));
    knock(AWAY, "B", 100);
    let told = |entry: HistoryEntry| (entry.count, entry.places, entry.proof.credential);
    let [a, b] = ["A", "B"].map(|letter| Some(key(letter)));
    assert_eq!(
        Vec::from_iter(history(&host).into_iter().skip(1).map(told)),
        [
            (22, 2, None),
            (21, 2, a.clone()),
            (1, 1, b.clone()),
            (1, 1, a),
            (1, 1, None),
            (1, 1, b)
        ]
    );
}

#[test]
fn history_has_the_trust_of_a_login_whose_factor_comes_by_a_group() {
    let policy = format!("[proof]\nmethods = 'pam'\npam_users = '%{ALICE}'{ROLES}");
    let Some(host) = Host::with(&policy) else {
        return;
    };
    let evaluation = evaluate(&host, AWAY, "A");
    assert!(evaluation.session.is_in_doubt());
    host.happened(ALICE, 0, Fact::Login(evaluation.login));
    assert_eq!(history(&host)[0].assessment, Some(evaluation.session));
}
