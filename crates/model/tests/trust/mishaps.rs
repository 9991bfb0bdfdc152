//! What strangers and accidents must not cost the owner.

use tarbac_model::trust::{AuthorizedKeys, Login, Misuse, Observation, Surroundings};
use tarbac_model::{Certificate, HOUR, Key, Method, Place};

use crate::world::{ALICE, World, worlds};

fn strangers_guess(world: &mut World) {
    for _ in 0..10 {
        let place = world.elsewhere();
        world.guess(ALICE, place, 1);
    }
}

fn break_in(world: &mut World) {
    strangers_guess(world);
    let place = world.elsewhere();
    assert!(world.visit(ALICE, place, Method::Password) < 0.5);
}

#[test]
fn remote_failures_never_count_against_a_console_that_is_not_familiar() {
    worlds(20, |world| {
        world.veteran(0.9);
        strangers_guess(world);
        assert!(world.visit(ALICE, Place::Local, Method::Password) >= 0.5);
        assert_eq!(world.account(ALICE).suspicion(), None);
        break_in(world);
        assert!(world.visit(ALICE, Place::Local, Method::Password) >= 0.5);
        assert!(world.gate(Place::Local, Method::Password).trust.t() >= 0.5);
    });
}

#[test]
fn failures_at_the_console_count_against_it_for_good() {
    for guessed_at in [ALICE, "no-such-user"] {
        worlds(5, |world| {
            world.veteran(0.9);
            world.guess(guessed_at, Place::Local, 10);
            for _ in 0..10 {
                assert!(world.visit(ALICE, Place::Local, Method::Password) < 0.5);
                world.next_working_day();
            }
        });
    }
}

#[test]
fn a_touched_key_file_casts_no_doubt_on_a_known_key_or_a_known_authority() {
    let plain = |key: &str| Key::plain(key);
    let signed = |key: &str, authority: &str| Key {
        certificate: Some(Certificate {
            authority: authority.into(),
            id: ALICE.into(),
        }),
        ..plain(key)
    };
    let with = |place, key| Login {
        key: Some(key),
        ..Login::new(place, Method::Publickey, "sshd")
    };
    worlds(5, |world| {
        world.veteran(0.9);
        for key in [plain("laptop"), signed("monday", "company")] {
            let (login, session) = (with(world.home, key), None);
            world.observe(ALICE, Observation::Login { login, session });
        }
        // As from a log, so that the account's keys are not on record.
        break_in(world);
        world.wait(1..=HOUR);
        let keys = AuthorizedKeys {
            fingerprints: vec!["laptop".into(), "planted".into()],
            changed: Some(world.now),
        };
        let surroundings = Surroundings {
            authorized_keys: Some(&keys),
            ..Surroundings::default()
        };
        for (key, is_suspect) in [
            (plain("laptop"), false),
            (signed("tuesday", "company"), false),
            (plain("planted"), true),
            (signed("tuesday", "planted"), true),
        ] {
            let login = with(world.elsewhere(), key);
            let (account, profile) = (world.account(ALICE), world.policy.profile(ALICE));
            let found = account.evaluate(&login, surroundings, world.now, &profile);
            assert_eq!(found.session.is_suspect(), is_suspect, "{login:?}");
        }
    });
}

#[test]
fn a_script_that_repeats_refused_commands_costs_nothing_and_ten_different_ones_do() {
    worlds(10, |world| {
        world.veteran(0.9);
        let refuse = |world: &mut World, command| {
            world.wait(0..=20);
            world.observe(ALICE, Observation::Misuse(Misuse::RefusedCommand(command)));
        };
        (0..500).for_each(|round| refuse(world, round % 3));
        assert_eq!(world.standing(ALICE).d(), 0.0);
        (0..10).for_each(|command| refuse(world, command));
        assert!(world.standing(ALICE).t() < 0.5);
    });
}
