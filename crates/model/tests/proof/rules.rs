//! What a proof does, rule by rule.

use tarbac_model::trust::{Change, Enrolment, Fact, Familiarity, Login, Misuse};
use tarbac_model::{
    Certificate, Credential, DAY, HOUR, MINUTE, Method, Opinion, Place, PolicyParts, Question,
    Role, Status, User, decide,
};

use crate::{ABROAD, Alice, HOME, HOTEL, OWN_KEY, by_key, by_password};

#[test]
fn a_familiar_credential_from_a_familiar_origin_has_the_full_standing() {
    let alice = Alice::enrolled();
    for login in [by_password(HOME), by_key(HOME, OWN_KEY)] {
        let session = alice.evaluate(&login).session;
        assert_eq!(*session.familiarity(), Familiarity::Familiar);
        assert!(session.trust.t() > 0.9);
    }
}

#[test]
fn whatever_a_thief_does_without_a_proof_stays_below_half_and_earns_nothing() {
    let mut random = fastrand::Rng::with_seed(20);
    for _ in 0..20 {
        let mut alice = Alice::veteran(|parts| parts.trust.suspect_trust = 0.9).enrol();
        alice.admin(Change::Set(Opinion::from_trust(0.99).unwrap()));
        let mut open = Vec::new();
        for _ in 0..200 {
            alice.now += random.i64(0..DAY);
            let from = random.choice([HOTEL, ABROAD, "somewhere.example"]).unwrap();
            match random.u8(..6) {
                0 => alice.guess(random.usize(..8), from),
                1 => open.push(alice.log_in(by_key(from, OWN_KEY))),
                2 => open.push(alice.log_in(by_key(HOME, "SHA256:planted"))),
                3 => alice.happen(Fact::Held(alice.evaluate(&by_password(from)).login)),
                // As a log has it, which does not say that the account could prove.
                4 => alice.happen(Fact::Login(by_password(from))),
                _ => open.push(alice.log_in(by_password(from))),
            }
            assert!(open.iter().all(|session| alice.trust(session) < 0.5));
        }
        assert_eq!(
            alice
                .account
                .evidence(alice.now, &alice.policy.profile("alice"))
                .good,
            0.0
        );
        assert!(alice.would_have(by_key(HOME, OWN_KEY)) > 0.98);
    }
}

#[test]
fn a_proof_lifts_its_session_and_new_logins_like_it_for_a_while_and_nothing_else() {
    let mut alice = Alice::enrolled();
    let other = alice.log_in(by_key(HOTEL, OWN_KEY));
    let proved = alice.log_in_and_prove(by_key(HOTEL, OWN_KEY));
    assert_eq!(alice.trust(&proved), alice.standing());
    assert!(alice.trust(&other) < 0.5);
    assert!(alice.would_have(by_password(HOTEL)) < 0.5);
    assert!(alice.would_have(by_key(ABROAD, OWN_KEY)) < 0.5);

    alice.now += 12 * HOUR - MINUTE;
    let served = alice.log_in(by_key(HOTEL, OWN_KEY));
    alice.now += MINUTE;
    assert!(alice.trust(&served) > 0.9 && alice.trust(&proved) > 0.9);
    assert!(alice.would_have(by_key(HOTEL, OWN_KEY)) < 0.5);
}

#[test]
fn ten_more_wrong_passwords_from_there_spoil_a_proof_and_others_do_not() {
    let mut alice = Alice::enrolled();
    alice.log_in_and_prove(by_password(HOTEL));
    alice.guess(50, ABROAD);
    alice.guess(9, HOTEL);
    assert!(alice.would_have(by_password(HOTEL)) > 0.9);
    alice.guess(1, HOTEL);
    assert!(alice.would_have(by_password(HOTEL)) < 0.5);
}

#[test]
fn proofs_on_three_days_make_an_origin_familiar_but_not_to_a_session_that_was_open() {
    let mut alice = Alice::enrolled();
    let thief = alice.log_in(by_password(HOTEL));
    for _ in 0..3 {
        assert!(alice.would_have(by_password(HOTEL)) < 0.5);
        for _ in 0..5 {
            alice.log_in_and_prove(by_password(HOTEL));
        }
        alice.now += DAY;
    }
    assert!(alice.would_have(by_key(HOTEL, OWN_KEY)) > 0.9);
    assert!(alice.trust(&thief) < 0.5);
    alice.admin(Change::ApproveOrigin(
        Place::from_remote_host(HOTEL).origin(),
    ));
    assert!(alice.trust(&thief) > 0.9);
}

#[test]
fn logins_that_a_long_proof_serves_make_nothing_familiar() {
    let long = |parts: &mut PolicyParts| parts.host.proof.as_mut().unwrap().lasts = 5 * DAY;
    let mut alice = Alice::veteran(long).enrol();
    alice.log_in_and_prove(by_password(HOTEL));
    for _ in 0..4 {
        alice.now += DAY;
        assert!(alice.log_in(by_password(HOTEL)).0.session.trust.t() > 0.9);
    }
    alice.now += DAY;
    assert!(alice.would_have(by_password(HOTEL)) < 0.5);
}

#[test]
fn one_proof_makes_a_key_familiar_and_forgetting_undoes_it() {
    let mut alice = Alice::enrolled();
    let before = alice.log_in(by_key(HOME, "SHA256:new"));
    alice.log_in_and_prove(by_key(HOME, "SHA256:new"));
    assert!(alice.trust(&before) < 0.5);
    let mut later = alice.clone();
    later.now += 30 * DAY;
    assert!(later.would_have(by_key(HOME, "SHA256:new")) > 0.8);
    alice.admin(Change::ForgetKey(Credential::Key("SHA256:new".into())));
    assert!(alice.would_have(by_key(HOME, "SHA256:new")) < 0.5);
}

#[test]
fn what_was_suspect_at_enrolment_does_not_become_familiar_by_it() {
    let mut alice = Alice::veteran(|_| {});
    alice.guess(10, ABROAD);
    alice.log_in(by_password(ABROAD));
    assert!(
        alice
            .log_in(by_key(HOTEL, "SHA256:planted"))
            .0
            .session
            .is_suspect()
    );
    assert!(!alice.log_in(by_key(HOTEL, OWN_KEY)).0.session.is_suspect());
    alice.happen(Fact::Enrolment(Enrolment {
        id: Some("1".into()),
        by: "root".into(),
        authorized_keys: vec![OWN_KEY.into(), "SHA256:planted".into()],
    }));
    assert!(alice.would_have(by_key(HOME, OWN_KEY)) > 0.9);
    assert!(alice.would_have(by_key(HOME, "SHA256:planted")) < 0.5);
    assert!(alice.would_have(by_password(HOME)) < 0.5);
    alice.happen(Fact::PasswordChanged { suspect: false });
    assert!(alice.would_have(by_password(HOME)) > 0.9);
}

#[test]
fn a_proof_withdraws_the_suspicion_that_its_own_login_raised() {
    for (guessed_from, from) in [(ABROAD, HOTEL), (HOME, HOME)] {
        let mut alice = Alice::enrolled();
        alice.guess(10, guessed_from);
        // First held with a password, then back with a code.
        alice.happen(Fact::Held(alice.evaluate(&by_password(from)).login));
        let mut session = alice.log_in(by_password(from));
        assert!(alice.account.suspicion().is_some() && alice.trust(&session) < 0.5);
        alice.prove(&mut session);
        assert!(alice.account.suspicion().is_none() && alice.trust(&session) > 0.9);
        alice.now += DAY;
        assert!(alice.would_have(by_password(HOME)) > 0.9);
    }
}

#[test]
fn a_suspicion_that_another_login_raised_or_would_have_stays_until_the_password_changes() {
    for (guesser, is_first) in [
        (ABROAD, true),
        (ABROAD, false),
        (HOTEL, true),
        (HOTEL, false),
    ] {
        let mut alice = Alice::enrolled();
        alice.guess(10, guesser);
        let early = is_first.then(|| alice.log_in(by_password(guesser)));
        let mut owner = alice.log_in(by_password(HOTEL));
        let thief = early.unwrap_or_else(|| alice.log_in(by_password(guesser)));
        alice.prove(&mut owner);
        assert!(alice.account.suspicion().is_some());
        assert!(alice.trust(&owner) > 0.9);
        alice.happen(Fact::PasswordChanged { suspect: false });
        assert!(alice.account.suspicion().is_none() && alice.trust(&thief) < 0.5);
    }
}

#[test]
fn a_proof_forgives_only_wrong_passwords_of_ones_own() {
    let refusal = Fact::Misuse {
        misuse: Misuse::SudoersRefusal,
        suspect: false,
    };
    type Story<'a> = &'a dyn Fn(&mut Alice);
    let cases: [(Story, bool); 5] = [
        (&|alice| alice.mistype(10, "alice"), true),
        (&|alice| alice.mistype(10, "root"), false),
        (&|alice| alice.times(10, refusal.clone()), false),
        (
            &|alice| {
                alice.mistype(10, "alice");
                alice.mistype(10, "bob");
            },
            false,
        ),
        (
            &|alice| {
                alice.times(10, refusal.clone());
                alice.now += HOUR;
                alice.mistype(10, "alice");
            },
            false,
        ),
    ];
    for (number, (misuse, is_forgiven)) in cases.into_iter().enumerate() {
        let mut alice = Alice::enrolled();
        let mut session = alice.log_in(by_password(HOME));
        misuse(&mut alice);
        assert!(alice.standing() < 0.5);
        alice.prove(&mut session);
        assert_eq!(alice.standing() > 0.5, is_forgiven, "case {number}");
    }
}

#[test]
fn a_proof_lifts_no_suspension() {
    let mut alice = Alice::enrolled();
    alice.admin(Change::Suspend);
    alice.log_in_and_prove(by_password(HOTEL));
    assert!(alice.account.suspension().is_some());
}

#[test]
fn an_account_that_cannot_prove_and_a_policy_without_proof_decide_alike() {
    let without_table = Alice::veteran(|parts| parts.host.proof = None).enrol();
    let (mut both, mut random) = (
        [Alice::veteran(|_| {}), without_table],
        fastrand::Rng::with_seed(8),
    );
    both[0].now += 1;
    assert!((0.6..0.7).contains(&both[0].would_have(by_password(HOTEL))));
    for _ in 0..300 {
        let (from, pause) = (
            random.choice([HOME, HOTEL, ABROAD]).unwrap(),
            random.i64(0..DAY),
        );
        let (guesses, uses_key) = (random.usize(..3), random.bool());
        let trust = both.each_mut().map(|alice| {
            alice.now += pause;
            alice.guess(guesses, from);
            let login = if uses_key {
                by_key(from, OWN_KEY)
            } else {
                by_password(from)
            };
            alice.log_in(login).0.session.trust
        });
        assert_eq!(trust[0], trust[1]);
    }
}

#[test]
fn two_methods_are_a_proof_unless_the_key_may_be_a_guessers() {
    let both = |from, key| Login {
        method: Method::Multiple,
        ..by_key(from, key)
    };
    let mut alice = Alice::enrolled();
    assert!(
        alice
            .log_in(both(HOTEL, "SHA256:new"))
            .0
            .proof
            .proved
            .is_some()
    );
    assert!(alice.would_have(by_key(HOTEL, "SHA256:new")) > 0.9);
    alice.guess(10, ABROAD);
    alice.log_in(by_password(ABROAD));
    assert!(alice.would_have(both(ABROAD, "SHA256:planted")) < 0.5);
}

#[test]
fn a_stolen_password_and_a_key_that_its_shell_could_add_are_no_proof() {
    let both = |key| Login {
        method: Method::Multiple,
        ..by_key(ABROAD, key)
    };
    let mut alice = Alice::enrolled();
    assert!(alice.would_have(both("SHA256:planted")) > 0.9);
    alice.log_in(by_password(ABROAD));
    assert!(alice.would_have(both("SHA256:planted")) < 0.5);
}

#[test]
fn a_listed_key_is_familiar_anywhere_and_makes_no_origin_familiar() {
    let user = User {
        familiar_keys: vec!["SHA256:ci".into()],
        ..User::default()
    };
    let mut alice = Alice::veteran(|parts| drop(parts.users.insert("alice".into(), user))).enrol();
    for _ in 0..5 {
        alice.now += DAY;
        assert!(
            alice
                .log_in(by_key(ABROAD, "SHA256:ci"))
                .0
                .session
                .trust
                .t()
                > 0.9
        );
    }
    assert!(alice.would_have(by_password(ABROAD)) < 0.5);
}

#[test]
fn a_listed_authoritys_certificates_are_one_credential_for_each_id() {
    let signed = |inner: &str, authority: &str, id: &str| {
        let (mut login, authority, id) = (by_key(HOME, inner), authority.into(), id.into());
        login.key.as_mut().unwrap().certificate = Some(Certificate { authority, id });
        login
    };
    let mut alice = Alice::veteran(|parts| {
        parts.host.proof.as_mut().unwrap().certificate_authorities = ["SHA256:ca".into()].into();
    })
    .enrol();
    alice.log_in_and_prove(signed("SHA256:monday", "SHA256:ca", "alice"));
    alice.now += DAY;
    assert!(alice.would_have(signed("SHA256:tuesday", "SHA256:ca", "alice")) > 0.9);
    assert!(alice.would_have(signed("SHA256:tuesday", "SHA256:ca", "bob")) < 0.5);
    assert!(alice.would_have(signed("SHA256:tuesday", "SHA256:forged", "alice")) < 0.5);
    assert!(alice.would_have(signed(OWN_KEY, "SHA256:forged", "alice")) > 0.9);
}

#[test]
fn a_role_with_proof_within_needs_the_sessions_own_recent_proof() {
    let mut role = Role {
        proof_within: Some(15 * MINUTE),
        ..Role::default()
    };
    role.members.everyone = true;
    let alice = Alice::veteran(|parts| drop(parts.roles.insert("admin".into(), role)));
    for (proved_ago, status) in [
        (None, Status::NeedsProof(15 * MINUTE)),
        (Some(15 * MINUTE), Status::Active),
        (Some(15 * MINUTE + 1), Status::NeedsProof(15 * MINUTE)),
    ] {
        let question = Question {
            proved_ago,
            ..Question::new("alice", Opinion::TRUST)
        };
        assert_eq!(
            decide(&alice.policy, &question).status("admin"),
            Some(&status)
        );
    }
}

#[test]
fn keys_without_end_displace_no_familiar_one() {
    let mut alice = Alice::enrolled();
    for number in 0..300 {
        alice.log_in(by_key(HOME, &format!("SHA256:{number}")));
    }
    assert!(alice.account.keys().len() <= 128);
    assert!(alice.would_have(by_key(HOME, OWN_KEY)) > 0.9);
}
