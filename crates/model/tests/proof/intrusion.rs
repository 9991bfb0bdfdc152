//! Keys that an intruder adds, and what the owner disowns.

use tarbac_model::trust::{Change, Fact, OriginOrKey};
use tarbac_model::{Credential, DAY, Place};

use crate::{ABROAD, Alice, HOME, HOTEL, OWN_KEY, Session, by_key, by_password};

const PLANTED: &str = "SHA256:planted";

fn key(fingerprint: &str) -> Credential {
    Credential::Key(fingerprint.into())
}

fn guessed(mut alice: Alice) -> (Alice, Session) {
    alice.guess(10, ABROAD);
    let session = alice.log_in(by_password(ABROAD));
    (alice, session)
}

fn checked(added: &[&str], is_last: bool) -> Fact {
    let added = added.iter().map(|key| key.to_string()).collect();
    Fact::KeysChecked { added, is_last }
}

#[test]
fn nothing_but_an_approval_by_name_redeems_a_planted_key() {
    let mut random = fastrand::Rng::with_seed(24);
    for round in 0..40 {
        let veteran = Alice::veteran(|_| {});
        let (mut alice, _) = guessed(if round % 2 == 0 {
            veteran
        } else {
            veteran.enrol()
        });
        let mut is_named = false;
        for _ in 0..30 {
            alice.now += random.i64(0..DAY);
            match random.u8(..8) {
                0 => alice.happen(Fact::PasswordChanged { suspect: false }),
                1 => alice.admin(Change::Clear),
                2 => alice.admin(Change::ForgetKey(key(PLANTED))),
                3 => alice.admin(Change::Quarantine { files: 1, since: 0 }),
                4 => drop(alice.log_in_and_prove(by_key(HOME, OWN_KEY))),
                5 => alice.happen(checked(&[], is_named)),
                6 => {
                    alice.happen(checked(&[PLANTED], random.bool()));
                    is_named = true;
                }
                _ => drop(alice.log_in(by_key(HOTEL, PLANTED))),
            }
            for from in [HOME, HOTEL] {
                assert!(alice.evaluate(&by_key(from, PLANTED)).session.is_suspect());
            }
            assert!(alice.would_have(by_key(HOME, OWN_KEY)) > 0.8);
        }
        alice.admin(Change::ApproveKey(key(PLANTED)));
        assert!(alice.would_have(by_key(HOME, PLANTED)) > 0.8);
    }
}

#[test]
fn a_key_that_the_owner_adds_once_it_is_all_over_is_clean() {
    let (mut alice, _) = guessed(Alice::veteran(|_| {}));
    alice.happen(Fact::PasswordChanged { suspect: false });
    assert!(alice.would_have(by_key(HOME, "SHA256:new")) < 0.5);
    alice.happen(checked(&[PLANTED], true));
    assert!(alice.would_have(by_key(HOME, "SHA256:new")) > 0.8);
}

#[test]
fn more_keys_than_can_be_named_leave_every_new_key_suspect() {
    let (mut alice, _) = guessed(Alice::veteran(|_| {}));
    let added = (0..300).map(|number| format!("SHA256:{number}")).collect();
    alice.happen(Fact::KeysChecked {
        added,
        is_last: true,
    });
    alice.admin(Change::Clear);
    assert!(alice.would_have(by_key(HOME, "SHA256:299")) < 0.5);
}

#[test]
fn a_proof_shows_that_a_suspect_session_and_its_key_were_the_owners() {
    let (mut alice, mut session) = guessed(Alice::enrolled());
    alice.now += 1;
    alice.happen(checked(&["SHA256:new"], false));
    assert!(alice.account.intruded(alice.now).is_some());
    alice.prove(&mut session);
    assert!(alice.account.suspects().is_empty() && !alice.account.watches_keys());
    assert_eq!(alice.account.intruded(alice.now), None);
}

#[test]
fn disowning_reaches_open_sessions_and_outweighs_an_earlier_proof() {
    let origin = OriginOrKey::Origin(Place::from_remote_host(HOTEL).origin());
    for of in [origin, OriginOrKey::Key(key(OWN_KEY))] {
        let mut alice = Alice::enrolled();
        let mut phished = alice.log_in_and_prove(by_key(HOTEL, OWN_KEY));
        assert!(alice.trust(&phished) > 0.8);
        alice.admin(Change::Disown(of));
        alice.admin(Change::Clear);
        assert!(alice.trust(&phished) < 0.5 && alice.would_have(by_key(HOTEL, OWN_KEY)) < 0.5);
        assert!(alice.would_have(by_password(HOME)) > 0.8);
        alice.prove(&mut phished);
        assert!(alice.trust(&phished) > 0.8);
        alice.now += DAY;
        assert!(alice.evaluate(&by_key(HOTEL, OWN_KEY)).session.is_suspect());
    }
}

#[test]
fn logins_stay_refused_until_the_suspension_ends_and_also_under_a_new_uid() {
    let mut alice = Alice::veteran(|_| {});
    alice.admin(Change::SuspendLogins);
    alice.admin(Change::Suspend);
    alice.admin(Change::Clear);
    let restricted = alice.account.restrictions(&alice.policy.profile("alice"));
    assert!(alice.account.refuses_logins() && restricted.refuses_logins());
    alice.admin(Change::Resume);
    assert!(!alice.account.refuses_logins() && alice.account.suspension().is_none());
}
