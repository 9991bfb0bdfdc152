//! T5: new origins, how they turn familiar, and how the owner hears of them.

use tarbac_model::trust::Change;
use tarbac_model::{DAY, HOUR, MINUTE, Method, Origin, Place};

use crate::world::{ALICE, Figure, World, worlds};

fn news(world: &World) -> Vec<(Origin, bool)> {
    let account = world.account(ALICE);
    let news = account.origin_notices().iter();
    news.map(|news| (news.origin, news.turned_familiar))
        .collect()
}

#[test]
fn a_new_origin_has_the_lower_role_until_it_has_seen_three_days() {
    let new = Figure::new("T5");
    worlds(300, |world| {
        world.veteran(0.99);
        let place = world.elsewhere();
        for _ in 0..3 {
            world.next_working_day();
            let t = new.note(world.visit(ALICE, place, world.method));
            assert!((0.5..0.8).contains(&t));
        }
        world.next_working_day();
        assert!(world.visit(ALICE, place, world.method) >= 0.8);
    });
}

#[test]
fn no_pattern_of_logins_makes_an_origin_familiar_within_24_hours() {
    worlds(200, |world| {
        world.veteran(0.9);
        world.wait(0..=DAY);
        let (place, end) = (world.elsewhere(), world.now + DAY);
        let pace = [10 * MINUTE, 12 * HOUR, DAY][world.rng.usize(..3)];
        while world.now < end {
            world.visit(ALICE, place, world.method);
            assert!(world.gate(place, world.method).trust.t() < 0.8);
            world.wait(1..=pace);
        }
    });
}

#[test]
fn two_methods_count_as_familiar_from_anywhere() {
    worlds(20, |world| {
        world.veteran(0.9);
        let place = world.elsewhere();
        assert!(world.visit(ALICE, place, Method::Multiple) >= 0.8);
        assert!(world.visit(ALICE, place, Method::KeyboardInteractive) < 0.8);
        world.edit_policy(|parts| parts.trust.keyboard_interactive_is_two_factor = true);
        assert!(world.visit(ALICE, place, Method::KeyboardInteractive) >= 0.8);
    });
}

#[test]
fn an_unknown_place_never_turns_familiar() {
    worlds(10, |world| {
        world.home = Place::Unknown;
        world.veteran(0.9);
        world.say(ALICE, Change::ApproveOrigin(Origin::Unknown));
        assert!(world.at_home() < 0.8);
    });
}

#[test]
fn news_of_an_origin_waits_for_a_login_from_another_familiar_one() {
    worlds(40, |world| {
        world.veteran(0.9);
        assert_eq!(news(world), []);
        let place = world.elsewhere();
        world.visit(ALICE, place, world.method);
        assert_eq!(news(world), [(place.origin(), false)]);
        world.at_home();
        assert_eq!(news(world), []);
        for _ in 0..5 {
            world.next_working_day();
            world.visit(ALICE, place, world.method);
        }
        assert_eq!(news(world), [(place.origin(), true)]);
        world.at_home();
        assert_eq!(news(world), []);
    });
}

#[test]
fn a_flood_of_new_origins_displaces_neither_the_owners_nor_the_news() {
    worlds(10, |world| {
        world.veteran(0.9);
        let second = world.second_home();
        for _ in 0..300 {
            let place = world.elsewhere();
            world.visit(ALICE, place, world.method);
        }
        assert!(news(world).contains(&(second.origin(), true)));
        assert!(world.at_home() >= 0.8);
    });
}

#[test]
fn an_origin_can_be_approved_and_forgotten() {
    worlds(20, |world| {
        world.veteran(0.9);
        let place = world.elsewhere();
        world.say(ALICE, Change::ApproveOrigin(place.origin()));
        assert!(world.visit(ALICE, place, world.method) >= 0.8);
        for origin in [place.origin(), world.home.origin()] {
            world.say(ALICE, Change::ForgetOrigin(origin));
            assert!(world.visit(ALICE, origin.place(), world.method) < 0.8);
        }
    });
}

#[test]
fn an_origin_unused_for_a_year_is_new_again() {
    worlds(10, |world| {
        world.veteran(0.9);
        let second = world.second_home();
        (0..7).for_each(|_| world.veterans(&[ALICE]));
        for _ in 0..2 {
            assert!(world.visit(ALICE, second, world.method) < 0.8);
        }
    });
}
