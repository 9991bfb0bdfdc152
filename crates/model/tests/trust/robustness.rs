//! The fold under floods, storage and broken clocks.

use tarbac_model::trust::{Account, Change, Login, Misuse, Observation, OriginFailures, Vouch};
use tarbac_model::{DAY, HOUR, Method, Opinion, Place, Time};

use crate::world::{ALICE, World, worlds};

fn anything(world: &mut World, places: &[Place]) -> Observation {
    let place = places[world.rng.usize(..places.len())];
    let target = [ALICE, "root"][world.rng.usize(..2)].to_owned();
    match world.rng.u32(..200) {
        0..60 => Observation::Login {
            login: Login::new(place, Method::ALL[world.rng.usize(..6)], "sshd"),
            session: Some(world.rng.u64(..3)),
        },
        60..130 => Observation::Failure {
            place,
            account_exists: world.rng.u32(..5) > 0,
        },
        130..150 => Observation::Logout {
            session: world.rng.u64(..3),
        },
        150..185 => Observation::Misuse(Misuse::WrongPassword { target }),
        185..190 => Observation::Misuse(Misuse::SudoersRefusal),
        190..198 => Observation::Verified { target },
        198 => Observation::PasswordChanged,
        _ => Observation::Reset,
    }
}

fn places(world: &mut World) -> [Place; 5] {
    let (first, second) = (world.elsewhere(), world.elsewhere());
    [world.home, first, second, Place::Local, Place::Unknown]
}

fn stored<T: serde::Serialize + serde::de::DeserializeOwned>(value: &T) -> T {
    serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap()
}

#[test]
fn stored_events_and_snapshots_fold_to_the_same_account() {
    worlds(30, |world| {
        let (places, mut copy) = (places(world), Account::default());
        for _ in 0..600 {
            let pace = [5, 5, 5, DAY][world.rng.usize(..4)];
            world.wait(0..=pace);
            let (user, seen) = (
                ["bob", ALICE][world.rng.usize(..2)],
                anything(world, &places),
            );
            if let (Some(entry), ALICE) = (world.observe(user, seen), user) {
                copy.apply(&stored(&entry.event), &world.policy.profile(ALICE));
                if world.rng.u32(..10) == 0 {
                    copy = stored(&copy);
                }
                assert_eq!(copy, world.account(ALICE));
            }
        }
        for (_, source) in world.ledger.origin_failures() {
            assert_eq!(&stored(source), source);
        }
    });
}

#[test]
fn an_empty_snapshot_is_a_new_account() {
    assert_eq!(serde_json::from_str("{}").ok(), Some(Account::default()));
    assert_eq!(
        serde_json::from_str("{}").ok(),
        Some(OriginFailures::default())
    );
}

#[test]
fn floods_leave_the_state_bounded() {
    worlds(2, |world| {
        world.list("10.0.0.0/8");
        for n in 0..8000 {
            let place = world.elsewhere();
            world.wait(0..=HOUR);
            world.guess(ALICE, place, 2);
            world.guess(ALICE, world.home, 1);
            world.enter(ALICE, place, world.method);
            world.wrong_password_for(&format!("user{n}"));
            let vouch = Vouch {
                by: format!("user{n}"),
                standing: Opinion::TRUST,
                expires: Time::MAX,
            };
            world.say(ALICE, Change::Vouch(vouch));
        }
        let bytes = serde_json::to_vec(&world.account(ALICE)).unwrap().len();
        assert!(bytes < 32 * 1024, "{bytes}");
        assert!(world.ledger.origin_failures().count() <= 1024);
        for (_, source) in world.ledger.origin_failures() {
            assert!(serde_json::to_vec(source).unwrap().len() < 4096);
        }
    });
}

#[test]
fn any_times_in_any_order_give_a_valid_opinion() {
    worlds(100, |world| {
        let places = places(world);
        let initial = [Opinion::UNKNOWN, Opinion::TRUST, Opinion::DISTRUST][world.rng.usize(..3)];
        world.edit_policy(|parts| {
            parts.users.entry(ALICE.into()).or_default().initial_trust = initial;
        });
        for _ in 0..400 {
            world.now = match world.rng.u32(..40) {
                0 => Time::MIN,
                1 => Time::MAX,
                2 => 0,
                3 => world.rng.i64(..),
                4..10 => world.now.saturating_add(world.rng.i64(-2 * DAY..2 * DAY)),
                _ => world.now.saturating_add(world.rng.i64(-5..10)),
            };
            let seen = anything(world, &places);
            let at_login = (world.observe(ALICE, seen)).and_then(|entry| entry.assessment);
            let found = at_login.unwrap_or_else(|| world.gate(world.home, Method::Password));
            for opinion in [found.trust, found.standing] {
                Opinion::new(opinion.t(), opinion.d(), opinion.u()).unwrap();
            }
        }
    });
}

#[test]
fn learning_goes_on_after_the_clock_was_far_ahead() {
    worlds(20, |world| {
        let right = world.now;
        world.now += 3650 * DAY;
        world.at_home();
        world.now = right;
        world.veterans(&[ALICE]);
        assert!(world.at_home() >= 0.8);
    });
}
