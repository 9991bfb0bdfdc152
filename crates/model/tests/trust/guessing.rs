//! T3 and T4: strangers cost the owner nothing, and a guessed password is worth little.

use tarbac_model::trust::{Change, Login, Observation};
use tarbac_model::{DAY, HOUR, MINUTE, Method, Place, Time};

use crate::world::{ALICE, Figure, World, worlds};

#[derive(Clone, Copy, Debug)]
enum Attack {
    FromHome,
    FromOneOrigin,
    Spray,
    Distributed,
}

const ATTACKS: [Attack; 4] = [
    Attack::FromHome,
    Attack::FromOneOrigin,
    Attack::Spray,
    Attack::Distributed,
];

/// Fails over seconds, hours or days, all within a week. Returns where the login will come from.
fn attack(world: &mut World, kind: Attack, failures: u32) -> Place {
    let place = match kind {
        Attack::FromHome => world.home,
        _ => world.elsewhere(),
    };
    let spans = [MINUTE, 5 * HOUR, 3 * DAY];
    let pace = spans[world.rng.usize(..3)] / Time::from(failures);
    for n in 0..failures {
        let (user, from) = match kind {
            Attack::FromHome | Attack::FromOneOrigin => (ALICE.to_owned(), place),
            Attack::Spray => match world.rng.u32(..4) {
                0 => ("no-such-user".to_owned(), place),
                1 => (ALICE.to_owned(), place),
                _ => (format!("user{n}"), place),
            },
            Attack::Distributed => (ALICE.to_owned(), world.elsewhere()),
        };
        world.guess(&user, from, 1);
        world.wait(0..=pace);
    }
    let pause = spans[world.rng.usize(..3)];
    world.wait(0..=pause);
    place
}

fn break_in(world: &mut World) -> Place {
    let place = attack(world, Attack::FromOneOrigin, 30);
    assert!(world.enter(ALICE, place, Method::Password).is_suspect());
    place
}

#[test]
fn strangers_failures_change_neither_standing_nor_familiar_sessions() {
    worlds(40, |world| {
        world.veteran(0.9);
        let before = world.account(ALICE);
        for kind in [Attack::FromOneOrigin, Attack::Spray, Attack::Distributed] {
            let failures = world.rng.u32(1..1000);
            attack(world, kind, failures);
        }
        world.guess(ALICE, Place::Unknown, 20);
        let untouched = before.standing(world.now, &world.policy.profile(ALICE));
        assert_eq!(world.standing(ALICE), untouched);
        world.guess(ALICE, world.home, 2);
        let t = world.visit(ALICE, world.home, Method::Password);
        assert!(t >= 0.8 && (t - untouched.t()).abs() < 1e-6);
        assert_eq!(world.account(ALICE).suspicion(), None);
    });
}

#[test]
fn a_spray_from_the_owners_network_at_other_accounts_costs_the_owner_nothing() {
    worlds(20, |world| {
        world.veteran(0.9);
        (0..100).for_each(|n| world.guess(&format!("user{n}"), world.home, 3));
        assert!(world.visit(ALICE, world.home, Method::Password) >= 0.8);
    });
}

#[test]
fn ten_failures_make_a_password_login_suspect_and_nine_do_not() {
    let guessed = Figure::new("T4");
    for kind in ATTACKS {
        for failures in [9, 10, 11, 300] {
            worlds(40, |world| {
                world.veteran(0.99);
                let (place, method) = (attack(world, kind, failures), world.password());
                let t = world.visit(ALICE, place, method);
                if failures < 10 {
                    assert!(t >= 0.5, "{kind:?}");
                    assert_eq!(world.account(ALICE).suspicion(), None);
                } else {
                    assert!(guessed.note(t) < 0.5, "{kind:?} {failures}");
                }
            });
        }
    }
}

#[test]
fn failures_older_than_a_week_do_not_count() {
    for kind in ATTACKS {
        worlds(20, |world| {
            world.veteran(0.9);
            let place = attack(world, kind, 200);
            world.now += 7 * DAY;
            assert!(world.visit(ALICE, place, Method::Password) >= 0.5);
        });
    }
}

#[test]
fn a_suspect_password_stays_suspect_and_earns_nothing() {
    for kind in ATTACKS {
        worlds(30, |world| {
            world.veteran(0.9);
            let failures = world.rng.u32(10..14);
            let place = attack(world, kind, failures);
            let before = world.account(ALICE);
            for _ in 0..30 {
                let other = world.elsewhere();
                for from in [place, other, place] {
                    let typos = world.rng.u32(..2) * u32::from(before != world.account(ALICE));
                    world.guess(ALICE, from, typos);
                    assert!(world.visit(ALICE, from, Method::Password) < 0.5, "{kind:?}");
                }
                world.next_working_day();
            }
            let unearned = before.standing(world.now, &world.policy.profile(ALICE));
            assert_eq!(world.standing(ALICE), unearned);
        });
    }
}

#[test]
fn suspicion_leaves_keys_and_the_other_familiar_origins_alone() {
    for kind in ATTACKS {
        worlds(20, |world| {
            world.veteran(0.9);
            let second = world.second_home();
            let place = attack(world, kind, 50);
            assert!(world.visit(ALICE, place, Method::Password) < 0.5);
            assert!(world.visit(ALICE, second, Method::Password) >= 0.8);
            assert!(world.visit(ALICE, world.home, Method::Publickey) >= 0.8);
            assert!(world.visit(ALICE, place, Method::Publickey) >= 0.5);
            assert!(world.visit(ALICE, place, Method::Multiple) >= 0.8);
        });
    }
}

#[test]
fn a_key_login_after_guessing_raises_no_suspicion() {
    worlds(20, |world| {
        world.veteran(0.9);
        let place = attack(world, Attack::FromOneOrigin, 50);
        assert!(world.visit(ALICE, place, Method::Publickey) >= 0.5);
        assert_eq!(world.account(ALICE).suspicion(), None);
    });
}

#[test]
fn the_owners_logins_do_not_launder_a_slow_guesser() {
    worlds(40, |world| {
        world.veteran(0.9);
        let place = world.elsewhere();
        for _ in 0..4 {
            world.next_working_day();
            world.guess(ALICE, place, 3);
            world.visit(ALICE, world.home, Method::Password);
        }
        assert!(world.visit(ALICE, place, Method::Password) < 0.5);
    });
}

#[test]
fn a_new_password_or_an_admin_lifts_the_suspicion() {
    worlds(40, |world| {
        world.veteran(0.9);
        let place = break_in(world);
        world.leave(ALICE);
        world.wait(1..=HOUR);
        if world.rng.bool() {
            world.observe(ALICE, Observation::PasswordChanged);
        } else {
            world.say(ALICE, Change::Clear);
        }
        world.wait(1..=HOUR);
        assert!(world.visit(ALICE, place, Method::Password) >= 0.5);
        world.guess(ALICE, place, 10);
        assert!(world.visit(ALICE, place, Method::Password) < 0.5);
    });
}

#[test]
fn a_password_changed_from_the_suspect_session_lifts_nothing() {
    worlds(20, |world| {
        world.veteran(0.9);
        let place = break_in(world);
        world.wait(1..=2 * DAY);
        world.observe(ALICE, Observation::PasswordChanged);
        world.leave(ALICE);
        world.now += 8 * DAY;
        assert!(world.visit(ALICE, place, Method::Password) < 0.5);
    });
}

#[test]
fn a_suspect_session_stays_suspect_after_the_suspicion_is_lifted() {
    worlds(10, |world| {
        world.veteran(0.9);
        let place = attack(world, Attack::FromOneOrigin, 30);
        let (policy, login) = (
            world.policy.clone(),
            Login::new(place, Method::Password, "sshd"),
        );
        let profile = policy.profile(ALICE);
        let session =
            (world
                .account(ALICE)
                .evaluate(&login, Default::default(), world.now, &profile))
            .facts;
        world.enter(ALICE, place, Method::Password);
        world.say(ALICE, Change::Clear);
        world.say(ALICE, Change::ApproveOrigin(place.origin()));
        let found = world.account(ALICE).assess(&session, world.now, &profile);
        assert!(found.trust.t() < 0.5);
    });
}

#[test]
fn a_guesser_cannot_spend_the_owners_standing() {
    worlds(20, |world| {
        world.veteran(0.9);
        break_in(world);
        (0..100).for_each(|_| world.wrong_password_for("root"));
        assert!(world.at_home() >= 0.8);
    });
}

#[test]
fn the_count_shown_for_an_origin_leaves_out_other_origins_failures() {
    worlds(3, |world| {
        let (earlier, guesser) = (world.elsewhere(), world.elsewhere());
        world.guess(ALICE, earlier, 5);
        world.guess(ALICE, guesser, 147);
        world.visit(ALICE, guesser, Method::Password);
        let expected = tarbac_model::trust::Cause::FromOrigin {
            failures: 147,
            origin: guesser.origin(),
        };
        assert_eq!(world.account(ALICE).suspicion().unwrap().cause, expected);
    });
}

#[test]
fn a_sprayed_password_is_suspect_even_when_the_login_is_refused() {
    use tarbac_model::trust::{Account, Event, Fact, FailureReport};
    let (policy, mut account) = (tarbac_model::Policy::default(), Account::default());
    let fact = Fact::TurnedAway {
        peers: Default::default(),
        place: "192.0.2.7".parse().unwrap(),
        source: Some(FailureReport {
            failures: 10,
            since: DAY,
        }),
    };
    account.apply(&Event { time: DAY, fact }, &policy.profile(ALICE));
    assert!(account.suspicion().is_some());
}
